// Package dsl turns the text of a guideline (a .pol file) into a syntax tree (Parse), checks the tree
// (Check), and prints it in canonical form (Format). No input makes it panic, and one run reports every
// error that it can. Package policy gives the tree its meaning; docs/language.md is the reference.
package dsl

import "cmp"

// Pos is a place in a file. Lines and columns count from 1, and columns count characters.
type Pos struct{ Line, Col int }

// Start returns p. Every node embeds the place where it starts, and so has this method.
func (p Pos) Start() Pos { return p }

func (p Pos) compare(q Pos) int {
	return cmp.Or(cmp.Compare(p.Line, q.Line), cmp.Compare(p.Col, q.Col))
}

// File is a parsed guideline.
type File struct {
	Name       string
	Statements []Statement
	Comments   []Comment // in order of position

	lines  []string
	syntax []Diagnostic
	doubts []Diagnostic // the scanner's warnings
	// unparsed holds the folded words of the statements that did not parse. They may have declared
	// those names, so the checker does not call them unknown.
	unparsed map[string]bool
}

// Comment is `# text`.
type Comment struct {
	Pos
	Text    string // with its #
	OwnLine bool   // nothing comes before it on its line
}

// Type is the type of a value.
type Type int

// The types. An input declared `one of` is Text with levels.
const (
	Flag Type = iota + 1
	Number
	Text
	Date // a day of the calendar
)

// String returns the type's keyword.
func (t Type) String() string {
	return cmp.Or(map[Type]string{Flag: "flag", Number: "number", Text: "text", Date: "date"}[t], "invalid")
}

// Statement is one of *Heading, *Treatments, *Input, *Param, *Define, *Eligible, *Avoid, *Rule and
// *Example.
type Statement interface {
	Start() Pos
	statement()
}

// Heading is `guideline "title"` or `source "citation"`.
type Heading struct {
	Pos
	Keyword string // "guideline" or "source"
	Text    string
}

// Treatments is `treatments A "label", B`.
type Treatments struct {
	Pos
	List []Labelled
}

// Labelled is a name and the string that may follow it: a treatment's label, or an input's column.
type Labelled struct {
	Name  *Name
	Label string
}

// Input is `input a, b column "B": TYPE`.
type Input struct {
	Pos
	List      []Labelled
	Type      Type
	Low, High *Literal   // of `from LO to HI`, or nil
	Levels    []*Literal // of `one of "x", "y"`
}

// Param is `param p = 20%`, and also `a = 1` in an example.
type Param struct {
	Pos
	Name  *Name
	Value *Literal
}

// Define is `define d = EXPR`.
type Define struct {
	Pos
	Name  *Name
	Value Expr
}

// Eligible is `eligible when EXPR`.
type Eligible struct {
	Pos
	When Expr
}

// Avoid is `avoid A, B when EXPR`.
type Avoid struct {
	Pos
	Treatments []*Name
	When       Expr
}

// Rule is `[rule "label":] [when EXPR] give ACTION` or `otherwise give ACTION`.
type Rule struct {
	Pos
	Name      string // in output: the label, "rule N" or "otherwise"
	Labelled  bool
	Otherwise bool
	When      Expr // nil if the rule has no condition
	GivePos   Pos
	Action    []*Choice
}

// Example is `example "name" given a = 1 expect ACTION`.
type Example struct {
	Pos
	Name                string
	Given               []*Param
	GivenPos, ExpectPos Pos
	Status              string    // "ineligible" or "undetermined"; "" if an action is expected
	Action              []*Choice // nil if a status is expected
}

// Choice is one part of an action: `70% A`, `any of A, B` or `usual care except A`.
type Choice struct {
	Pos
	Share      *Literal // nil if none is written
	UsualCare  bool     // Treatments are then the exceptions
	Treatments []*Name
}

func (*Heading) statement()    {}
func (*Treatments) statement() {}
func (*Input) statement()      {}
func (*Param) statement()      {}
func (*Define) statement()     {}
func (*Eligible) statement()   {}
func (*Avoid) statement()      {}
func (*Rule) statement()       {}
func (*Example) statement()    {}

// Expr is one of *Name, *Literal, *Paren, *Unary, *Chain, *In, *Is, *If and *Call.
type Expr interface {
	Start() Pos
	// operands returns the expressions directly inside this one, in order.
	operands() []Expr
}

// Name is `age` or the same in backticks. Case and outer spaces do not count when names are matched.
type Name struct {
	Pos
	Text   string
	Quoted bool // written in backticks
}

// Literal is `true`, `20%`, `2020-01-31` or `"icu"`.
type Literal struct {
	Pos
	Type   Type
	Number float64 // a number's value; 1 or 0 for a flag; days since 1970 for a date
	Text   string  // a string's value; a number as it was written
}

// Paren is `(X)`.
type Paren struct {
	Pos
	X Expr
}

// Unary is `not X` or `-X`.
type Unary struct {
	Pos
	Op string
	X  Expr
}

// Chain is `X op Y op Z`, for operators of one precedence, which apply from the left. A comparison,
// `starts with` and `^` have one link.
type Chain struct {
	Pos
	X     Expr
	Links []Link
}

// Link is an operator and its right operand.
type Link struct {
	Pos
	Op string
	Y  Expr
}

// In is `X in (A, B)` or `X not in (A, B)`.
type In struct {
	Pos
	X    Expr
	Not  bool
	List []Expr
}

// Is is `X is missing` or `X is known`.
type Is struct {
	Pos
	X     Expr
	Known bool
}

// If is `if Cond then Then else Else`.
type If struct {
	Pos
	Cond, Then, Else Expr
	ThenPos, ElsePos Pos
}

// Call is `min(A, B)`.
type Call struct {
	Pos
	Func string // in lower case
	Args []Expr
}

func (*Name) operands() []Expr    { return nil }
func (*Literal) operands() []Expr { return nil }
func (e *Paren) operands() []Expr { return []Expr{e.X} }
func (e *Unary) operands() []Expr { return []Expr{e.X} }
func (e *In) operands() []Expr    { return append([]Expr{e.X}, e.List...) }
func (e *Is) operands() []Expr    { return []Expr{e.X} }
func (e *If) operands() []Expr    { return []Expr{e.Cond, e.Then, e.Else} }
func (e *Call) operands() []Expr  { return e.Args }

func (e *Chain) operands() []Expr {
	all := []Expr{e.X}
	for _, link := range e.Links {
		all = append(all, link.Y)
	}
	return all
}

// Walk calls visit for e and then for every expression inside it, in the order of the text.
func Walk(e Expr, visit func(Expr)) {
	visit(e)
	for _, x := range e.operands() {
		Walk(x, visit)
	}
}
