package overlap

import (
	"strconv"

	"github.com/opekit/opekit/internal/literal"
	"github.com/opekit/opekit/internal/names"
)

// A Form is the way in which clauses make a region.
type Form string

// The forms. The empty Form means DNF.
const (
	DNF  Form = "dnf"  // the rows that meet any clause
	CNF  Form = "cnf"  // the rows that meet no clause: each clause is an exclusion
	Box  Form = "box"  // the rows that meet the one clause, a MaxBox; for coverage only
	None Form = "none" // every row
	// AutoForm, in [Options], learns both DNF and CNF and takes the shorter. Rules never have this form.
	AutoForm Form = "auto"
)

// An Op is the test that a Condition makes.
type Op int

// The tests. All but IsMissing are false where the value is missing.
const (
	IsTrue    Op = iota // x
	IsFalse             // not x
	Less                // x < Number
	AtMost              // x <= Number
	Greater             // x > Number
	AtLeast             // x >= Number
	Equal               // x = "Level"
	NotEqual            // x != "Level"
	IsMissing           // x is missing
	IsKnown             // x is known
)

// A Condition tests one column.
type Condition struct {
	Column string
	Op     Op
	Number float64 // for Less, AtMost, Greater and AtLeast
	Level  string  // for Equal and NotEqual
	Date   bool    // the column holds dates, and Number is in days since 1970
}

// String writes the condition in the guideline language, with exactly the threshold applied.
func (c Condition) String() string {
	x := names.Quote(c.Column)
	operator := [...]string{Less: " < ", AtMost: " <= ", Greater: " > ", AtLeast: " >= ", Equal: " = ", NotEqual: " != "}
	switch c.Op {
	case IsTrue:
		return x
	case IsFalse:
		return "not " + x
	case Less, AtMost, Greater, AtLeast:
		if c.Date {
			op := map[Op]Op{Less: Less, AtMost: Less, Greater: AtLeast, AtLeast: AtLeast}[c.Op]
			return x + operator[op] + literal.FormatDate(firstDay(c.Number, op == c.Op))
		}
		return x + operator[c.Op] + formatNumber(c.Number)
	case Equal, NotEqual:
		return x + operator[c.Op] + strconv.Quote(c.Level)
	case IsMissing:
		return x + " is missing"
	case IsKnown:
		return x + " is known"
	}
	return x + " Op(" + strconv.Itoa(int(c.Op)) + ")"
}

// formatNumber gives the shortest plain decimal that reads back as v.
func formatNumber(v float64) string {
	return strconv.FormatFloat(v+0, 'f', -1, 64) // adding 0 turns −0 into 0
}

// A Clause is met by the rows that meet all of its conditions.
type Clause struct {
	Conditions []Condition
	Share      float64 // of the rows fitted that meet it
}

// Rules describe a region. Everyone is DNF with one clause of no conditions, CNF with no
// clauses, or None; DNF with no clauses is nobody.
type Rules struct {
	Form    Form
	Clauses []Clause
}
