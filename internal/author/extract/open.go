package extract

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"regexp"
	"strings"

	"github.com/opekit/opekit/internal/author/extract/source"
	"github.com/opekit/opekit/internal/author/extract/source/postgres"
	"github.com/opekit/opekit/internal/author/extract/source/spark"
	"github.com/opekit/opekit/internal/author/extract/source/sqlite"
)

const sources = "give a folder of tables, a SQLite file, postgres://USER@HOST/DATABASE or sc://HOST:PORT"

// schemePattern matches the start of a URL, and that of a JDBC one.
var schemePattern = regexp.MustCompile(`^((?i:jdbc:)?[A-Za-z][A-Za-z0-9+.-]+)://`)

// Open opens a folder of tables, a SQLite file, or the server at a postgres:// or sc:// URL.
func Open(ctx context.Context, from string, opt source.Options) (source.Source, error) {
	if found := schemePattern.FindStringSubmatch(from); found != nil {
		scheme := strings.ToLower(found[1])
		switch url := scheme + from[len(scheme):]; scheme {
		case "postgres", "postgresql":
			return postgres.Open(ctx, url, opt)
		case "sc":
			return spark.Open(ctx, url, opt)
		default:
			return nil, fmt.Errorf("cannot read from %s://…: %s; for another engine, print the query with --sql", scheme, sources)
		}
	}
	info, err := os.Stat(from)
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return nil, fmt.Errorf("cannot read from %s: %w; %s", Shown(from), pathErr.Err, sources)
	} else if err != nil {
		return nil, err
	}
	if info.IsDir() {
		return sqlite.OpenFolder(ctx, from, opt)
	}
	return sqlite.OpenFile(ctx, from, opt)
}

// Shown returns an argument as a message may repeat it. A mistyped URL or connection string has no form by
// which to find its password, so all of whatever might be one is withheld.
func Shown(argument string) string {
	const drive = len("C:")
	if strings.ContainsAny(argument, "@=") || strings.LastIndex(argument, ":") >= drive {
		return "what was given (not shown, since it may hold a password)"
	}
	return argument
}
