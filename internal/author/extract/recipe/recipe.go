// Package recipe reads and checks a recipe: the YAML file that says how tables of dated events become
// a cohort with one row for each decision. A Recipe that Parse returns has every name resolved, every
// preset and default filled in, and every window within its limit. It knows nothing of SQL or engines.
package recipe

import (
	"math"
	"math/big"

	"github.com/opekit/opekit/internal/program"
)

// Recipe is a checked recipe. It never changes.
type Recipe struct {
	Patients Patients
	Periods  Periods
	// Events holds the event tables in use, in the order written.
	Events []*Events
	// OMOP is set under `tables: omop`, and is otherwise nil.
	OMOP *OMOP
	// Sets holds the code sets in use, in the order written.
	Sets []*Set

	Index     Index
	Features  []Feature
	Automatic *Automatic // may be nil
	// Criteria holds each `include` and then each `exclude`, in the order written.
	Criteria []Criterion
	// Conditions is the program that the criteria's nodes belong to, or nil if there is no criterion.
	// Each of its inputs has the name of a feature.
	Conditions *program.Program
	Outcomes   []Outcome
}

// A Name is a table or column of the source, as the recipe spells it. It matches without regard to case.
// Its Text is empty if the recipe gives none.
type Name struct {
	Text  string
	Place string // "file:line:col: ", to start a message
}

// Patients says where each patient's birth, sex and death are.
type Patients struct {
	Table, Patient Name
	// Birth is a date or a bare year. OMOP has the year there, and the rest in BirthMonth and BirthDay.
	Birth, BirthMonth, BirthDay Name
	Sex                         Name
	// Death is a column of Table, or of DeathTable if there is one, whose patients are in DeathPatient.
	Death, DeathTable, DeathPatient Name
}

// Periods says when events would have been recorded. With no Table, Since to Until holds for everyone.
type Periods struct {
	Table, Patient, Start, End Name
	// Since and Until clip every period, and fill a blank start or end. Each is days since 1970, or nil.
	Since, Until *int
}

// Events is a table of dated events.
type Events struct {
	Name                              string // in the recipe, such as "drugs"
	Table, Patient, Date, Code, Value Name
}

// OMOP holds what the preset needs beyond a recipe's own keys. Under it, sex is a concept (8532 is F,
// 8507 is M), and concept 0 gets no automatic column.
type OMOP struct {
	// Concept names the automatic columns. The source may lack it.
	Concept, ConceptID, ConceptName Name
	// Ancestry, the table concept_ancestor, is needed only if a set has descendants.
	Ancestry, Ancestor, Descendant Name
}

// A Set is the rows of one table that match Match and not Except.
type Set struct {
	Name  string
	Place string
	From  *Events
	// Match is empty if the set is every row, and Except if it leaves none out.
	Match, Except Codes
}

// Codes match a row if any of them does. Each is trimmed, and in ASCII lower case.
type Codes struct{ Exact, Prefix, Descendants []string }

// Empty reports whether no code is listed.
func (c Codes) Empty() bool { return len(c.Exact)+len(c.Prefix)+len(c.Descendants) == 0 }

// A Union is the rows of any of its sets, which may be of different tables.
type Union []*Set

// Ever is the From of a window with no beginning.
const Ever = math.MinInt32

// A Window is a run of days, counted from day 0, with both ends included.
type Window struct{ From, To int }

// Index says which patient and day make an episode.
type Index struct {
	// Treatments are sorted by name without regard to case, which is how a day's names are joined.
	Treatments []Treatment
	// Every is set if all of a patient's episodes are kept, and not only the first.
	Every bool
	// Washout holds the days that must be free of every treatment: [-N, -1]. It is empty for N = 0.
	Washout Window
	// PriorObservation is how many days before day 0 its period must have begun, or nil.
	PriorObservation *int
	Indication       *Indication // may be nil
}

// A Treatment is one value of the cohort's treatment column.
type Treatment struct {
	Name string
	Sets Union
}

// Indication keeps the episodes with a row of Sets in Window.
type Indication struct {
	Sets   Union
	Window Window
}

// A Kind is what a feature measures, as the recipe spells it.
type Kind string

// The kinds of feature. The last three have no sets and no window.
const (
	Any       Kind = "any"
	Count     Kind = "count"
	Last      Kind = "last"
	DaysSince Kind = "days_since"
	Age       Kind = "age"
	Sex       Kind = "sex"
	Year      Kind = "year"
)

// A Feature is a column of the cohort that is known by day 0.
type Feature struct {
	Name   string
	Kind   Kind
	Sets   Union
	Window Window
}

// Automatic adds an `any` column for each code that at least Prevalence of the cohort's rows have in Window.
type Automatic struct {
	From       []*Events
	Window     Window
	Prevalence *big.Rat // exact, since a code in just that share of the rows gets a column
	Place      string
}

// A Criterion keeps the episodes for which Condition is true or, if it excludes, is not true.
type Criterion struct {
	Label     string
	Excludes  bool
	Condition *program.Node
}

// An Outcome is the first row of Sets in Window, or death, during follow-up.
type Outcome struct {
	Name    string
	Sets    Union
	Death   bool // the built-in set `death` is among its sets
	Window  Window
	Better  string // "lower", "higher" or ""
	Control bool
}
