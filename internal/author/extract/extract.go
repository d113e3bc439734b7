// Package extract makes a cohort from tables of dated events, as a recipe says. It opens the source, runs
// the recipe's query there, and writes the cohort with its attrition table and its study file, all or none.
//
// Package recipe reads the recipe, query compiles it to SQL, and source holds the engines.
package extract

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"

	"github.com/opekit/opekit/internal/author/extract/query"
	"github.com/opekit/opekit/internal/author/extract/recipe"
	"github.com/opekit/opekit/internal/author/extract/source"
	"github.com/opekit/opekit/internal/author/sqlgen"
)

// A Job is a recipe and the tables to apply it to.
type Job struct {
	Recipe string // the file's path
	From   string // as for Open; SQL needs it only for automatic features
	// Options go to the source. Its Progress is also told of each step of the job.
	source.Options
}

// A Result says what a job found. A job that fails returns as much of one as it had.
type Result struct {
	Recipe          *recipe.Recipe
	Attrition       []query.Step
	Notes, Warnings []string
	// Columns counts the cohort's columns, and Automatic those of them that `automatic` added.
	Columns, Automatic int
	// Written lists the files that now hold the result.
	Written []string
}

// ErrEmpty says that no episode is left. The Result's attrition shows where they went.
var ErrEmpty = errors.New("the cohort is empty")

// Write makes the cohort and writes its files. If it fails, no file has changed.
func (j Job) Write(ctx context.Context, files Files) (*Result, error) {
	res := &Result{}
	r, err := j.read(ctx)
	if err != nil {
		return res, err
	}
	if err := files.spare(j.From, r); err != nil {
		return res, err
	}
	return res, j.bound(ctx, r, res, func(plan *query.Plan, _ *sqlgen.Dialect) error {
		survey, err := j.survey(ctx, plan, res)
		if err != nil {
			return err
		}
		j.tell("writing the cohort")
		return files.write(ctx, plan, survey, res)
	})
}

// SQL returns the query that gives the cohort's rows. A nil dialect is that of the database in From, and
// otherwise PostgreSQL's.
func (j Job) SQL(ctx context.Context, dialect *sqlgen.Dialect) (sql string, res *Result, err error) {
	res = &Result{}
	r, err := j.read(ctx)
	if err != nil {
		return "", res, err
	}
	// The query may be for other tables than those in From: a copy in some schema or engine.
	schema, elsewhere := j.Schema, j.From == "" || isFolder(j.From)
	if elsewhere {
		dialect = cmp.Or(dialect, sqlgen.Find("postgres"))
	}
	if !schemePattern.MatchString(j.From) {
		j.Schema, elsewhere = "", elsewhere || schema != "" // only a server has schemas
	}
	var plan *query.Plan
	var survey *query.Survey
	switch {
	case j.From != "":
		err = j.bound(ctx, r, res, func(bound *query.Plan, own *sqlgen.Dialect) (err error) {
			plan, dialect = bound, cmp.Or(dialect, own)
			elsewhere = elsewhere || dialect.Name != own.Name
			if r.Automatic != nil {
				survey, err = j.survey(ctx, plan, res)
			}
			return err
		})
	case r.Automatic != nil:
		err = fmt.Errorf("%sthe automatic features depend on the codes in the tables, so --sql needs --from", r.Automatic.Place)
	default:
		res.Recipe, res.Notes = r, r.Notes()
	}
	if err == nil && elsewhere && (plan == nil || schema != "") {
		plan, err = query.Unbound(r, dialect, schema)
	}
	if err != nil {
		return "", res, err
	}
	sql, err = plan.SQL(survey, dialect)
	return sql, res, err
}

// read reads the recipe. If it has mistakes, the tables and columns that the source lacks are reported
// with them.
func (j Job) read(ctx context.Context) (*recipe.Recipe, error) {
	text, err := readAtMost(j.Recipe, recipe.MaxSize+1)
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	if err != nil {
		return nil, fmt.Errorf("cannot read the recipe %s: %w", Shown(j.Recipe), err)
	}
	r, err := recipe.Parse(j.Recipe, text)
	invalid, ok := errors.AsType[*recipe.Invalid](err)
	if !ok || j.From == "" {
		return r, err
	}
	src, err := Open(ctx, j.From, j.Options)
	if err != nil {
		return nil, errors.Join(invalid, err)
	}
	defer src.Close()
	return nil, errors.Join(invalid, query.Check(ctx, invalid.Partial, src))
}

func readAtMost(path string, size int64) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	return io.ReadAll(io.LimitReader(f, size))
}

// bound opens the source, and calls use with the recipe's plan for it and its dialect.
func (j Job) bound(ctx context.Context, r *recipe.Recipe, res *Result, use func(*query.Plan, *sqlgen.Dialect) error) error {
	j.tell("opening the tables")
	opt := j.Options
	opt.Warn = func(message string) { res.Warnings = append(res.Warnings, message) }
	src, err := Open(ctx, j.From, opt)
	if err != nil {
		return err
	}
	defer src.Close()
	plan, err := query.Bind(ctx, r, src)
	if err != nil {
		return err
	}
	res.Recipe, res.Notes = r, r.Notes()
	return use(plan, src.Dialect())
}

// survey counts the episodes and finds the automatic features. An empty cohort is an error.
func (j Job) survey(ctx context.Context, plan *query.Plan, res *Result) (*query.Survey, error) {
	j.tell("counting episodes")
	survey, err := plan.Survey(ctx)
	if err != nil {
		return nil, err
	}
	res.Attrition, res.Automatic = survey.Attrition, len(survey.Automatic)
	res.Notes, res.Warnings = append(res.Notes, survey.Notes...), append(res.Warnings, survey.Warnings...)
	switch at := slices.IndexFunc(survey.Attrition, func(s query.Step) bool { return s.Episodes == 0 }); {
	case at == 0:
		return nil, fmt.Errorf("%w: nobody has a row of any treatment; check their codes", ErrEmpty)
	case at > 0:
		return nil, fmt.Errorf("%w: no episode is left after the step %q", ErrEmpty, survey.Attrition[at].Name)
	}
	return survey, nil
}

func (j Job) tell(step string) {
	if j.Progress != nil {
		j.Progress(step)
	}
}
