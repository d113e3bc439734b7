package cohort

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

func noticesOf(table *Table) string { return fmt.Sprint(table.Notices()) }

// Each prepared file must give the very table that its clean twin does. Lines are separated by |.
func TestPreparedEqualsClean(t *testing.T) {
	type recode = map[string]map[string]string
	for name, c := range map[string]struct {
		steps        Preparation
		dirty, clean string
	}{
		"header lines":       {Preparation{SkipRows: 2}, "a,b|years,kg|x,|1,5|0,6", "a,b|1,5|0,6"},
		"a capped value":     {Preparation{Recode: recode{"AGE": {"90+": "90", "999": ""}}}, "age,b|90+,1|999.0,1|71,0", "age,b|90,1|,1|71,0"},
		"blank is no":        {Preparation{Recode: recode{"a": {"": "0", "?": ""}}}, "a,b|1,1|,1|NA,0|?,0", "a,b|1,1|0,1|0,0|,0"},
		"a swap":             {Preparation{Recode: recode{"a": {"1": "0", "0": "1"}}}, "a,b|1,1|0,1", "a,b|0,1|1,1"},
		"codes are text":     {Preparation{Recode: recode{"a": {"7": "x"}}}, "a,b|007,1|7,1", "a,b|007,1|x,1"},
		"decimal commas":     {Preparation{Recode: recode{"a": {"<0,1": "0.05"}}}, "a;b|<0,1;1|2,5;1", "a,b|0.05,1|2.5,1"},
		"one column's codes": {Preparation{Missing: map[string][]string{"a": {"999"}}}, "a,b|999.0,999|5,6", "a,b|,999|5,6"},
		"a date as a code":   {Preparation{Missing: map[string][]string{"a": {"9999-12-31"}}}, "a,b|12/31/9999 23:59,1|03/25/2020 00:00,1", "a,b|,1|2020-03-25,1"},
		"split, then codes": {
			Preparation{Split: map[string]Split{"bp": {"/", []string{"s", "d"}}}, Recode: recode{"d": {"p": ""}}, Missing: map[string][]string{"bp": {"refused"}, "s": {"0"}}},
			"a,bp,b|1,120 / 80,2|1,Refused,3|0,90/P,4|0,0/60,5|0,,6", "a,s,d,b|1,120,80,2|1,,,3|0,90,,4|0,,60,5|0,,,6",
		},
		"short years": {Preparation{TwoDigitYears: map[string]int{"a": 1925}}, "a,b|03/25/41,1|03/25/24,1|03/25/25,1|03/25/1910,1", "a,b|1941-03-25,1|2024-03-25,1|1925-03-25,1|1910-03-25,1"},
		"a second unit": {
			Preparation{Rescale: map[string][]Rescale{"a": {{Above: new(20.0), Divide: 88.4}}}},
			"a" + strings.Repeat("|0.9", 10) + "|106|20", "a" + strings.Repeat("|0.9", 10) + "|1.2|20",
		},
		"few in the first unit": {Preparation{Rescale: map[string][]Rescale{"a": {{Below: new(3.0), Multiply: 100}}}}, "a|170|1.755|1.1", "a|170|175.5|110"},
		"another zero": {
			Preparation{Rescale: map[string][]Rescale{"c": {{Above: new(60.0), Subtract: 32, Divide: 1.8}}, "f": {{Below: new(60.0), Multiply: 1.8, Add: 32}}}},
			"c,f|104,40|37.5,99.5", "c,f|40,104|37.5,99.5",
		},
		"units in cells": {
			Preparation{Strip: map[string][]string{"a": {"kg"}, "bp": {"mmHg"}}, Split: map[string]Split{"bp": {"/", []string{"s", "d"}}}},
			"a,bp|70 kg,120/80 mmHg|71.5KG,130/85|72,", "a,s,d|70,120,80|71.5,130,85|72,,",
		},
		"numbered copies":  {Preparation{DropDuplicates: true, DuplicatesExcept: []string{"N"}}, "n,a|1,70|2,71|3,70", "n,a|1,70|2,71"},
		"single precision": {Preparation{Round: map[string]int{"a": 6, "b": 6}}, "a,b|0.300000011920929,5.397605e-79|12,1", "a,b|0.3,0|12,1"},
		"copies":           {Preparation{DropDuplicates: true}, "a,b|70,x|71,x|70.0,x|,y|,y", "a,b|70,x|71,x|,y"},
		"a row for each drug": {
			Preparation{JoinRows: []string{"id"}, Treatment: "drug"},
			"id,drug,y|1,B,|2,A,0|1,A,1|,A,0|,B,0|3,A+B,0|3,B,0|4,,1|4,A,1", "id,drug,y|1,A+B,1|2,A,0|,A,0|,B,0|3,A+B,0|4,A,1",
		},
		"a period": {
			Preparation{Keep: map[string]Range{"on": {"2020-01-01", "2020-12-31"}}},
			"on,drug,n|2019-12-31 23:59,C,2|2020-01-01 00:00,A,1|2020-12-31 23:59,B,0|2021-01-01 00:00,C,3|,C,4", "on,drug,n|2020-01-01 00:00,A,1|2020-12-31 23:59,B,0",
		},
	} {
		t.Run(name, func(t *testing.T) {
			got := read(t, replaced(c.dirty, "|", "\n"), Options{Prepare: c.steps})
			wantSame(t, read(t, replaced(c.clean, "|", "\n"), Options{}), got)
			for _, n := range got.Notices() {
				if !n.Note {
					t.Errorf("false alarm: %s", n)
				}
			}
		})
	}
}

// Patients are spread over rows, copied and shuffled; what is put together again must be they,
// each at the place of their first row.
func TestScatteredRowsAreJoined(t *testing.T) {
	for seed := range uint64(20) {
		r := rand.New(rand.NewPCG(seed, 0))
		var rows []string
		whole := map[string]string{}
		for i := range 10 + r.IntN(200) {
			id, age, died := fmt.Sprint("p", i), 20+r.IntN(70), r.IntN(2)
			whole[id] = fmt.Sprintf("%s,,%d,A+B,%d", id, age, died)
			for _, row := range []string{fmt.Sprintf("%s,first,%d,B,", id, age), fmt.Sprintf("%s,last,,A,%d", id, died)} {
				rows = append(rows, slices.Repeat([]string{row}, 1+r.IntN(2))...)
			}
		}
		r.Shuffle(len(rows), func(i, j int) { rows[i], rows[j] = rows[j], rows[i] })
		const header = "id,stage,age,drug,died\n"
		got := read(t, header+"a,b,c,d,e\n"+strings.Join(rows, "\n"),
			Options{Prepare: Preparation{SkipRows: 1, DropDuplicates: true, JoinRows: []string{"id"}, Treatment: "drug"}})
		want, next := header, 0
		for i, row := range rows {
			id, _, _ := strings.Cut(row, ",")
			if whole[id] == "" {
				continue
			}
			if got.RowNumber(next) != i+1 || got.Place(next) != fmt.Sprint("t:", i+3) {
				t.Fatalf("seed %d: row %d of the file is number %d, at %s", seed, i+1, got.RowNumber(next), got.Place(next))
			}
			want, whole[id], next = want+whole[id]+"\n", "", next+1
		}
		wantSame(t, read(t, want, Options{Categorical: []string{"stage"}}), got)
	}
}

func TestEveryFormatIsPrepared(t *testing.T) {
	type visit struct {
		ID  string  `parquet:"id"`
		Age float64 `parquet:"age"`
	}
	opt := Options{Prepare: Preparation{SkipRows: 1, Recode: map[string]map[string]string{"age": {"51": "50"}}, Keep: map[string]Range{"age": {To: "60"}}}}
	for _, file := range []string{clean, saved(t, cleanWorkbook(t, false)), asParquet(t, []visit{{"p1", 34}, {"p4", 77}, {"p2", 51}})} {
		table := read(t, file, opt)
		if got := show(table.Column("id")) + " " + show(table.Column("age")); got != "category p2 number 50" {
			t.Errorf("got %s", got)
		}
	}
}

func TestUnreadableCellsAreNoCopies(t *testing.T) {
	table := read(t, "a,b\n1.5,x\n2.5,y\n3.5,y\n<1,x\n>9,x\n>9,x\n", Options{Prepare: Preparation{DropDuplicates: true}})
	if table.Len() != 5 || table.Column("a").Err() == nil {
		t.Errorf("%d rows, and error %v", table.Len(), table.Column("a").Err())
	}
}

func TestDisagreementInAJoin(t *testing.T) {
	table := read(t, "id,sex,age,visit\n1,F,70,1\n2,M,60,1\n1,M,71,2\n", Options{Prepare: Preparation{JoinRows: []string{"id"}}})
	wantError(t, table.Column("sex").Err(), `t:4: column "sex" holds "M", but "F" at t:2`, "`ignore: [sex]`")
	wantError(t, table.Column("age").Err(), `"71"`)
	wantParts(t, noticesOf(table), `"visit" only tells apart`, "joins 1 row")
}

func TestPreparationNotices(t *testing.T) {
	table := read(t, "age,ward,year\n1,2,3\n90+,icu,2019\n80,icu,2020\n70,icu,\n", Options{Categorical: []string{"year"}, Prepare: Preparation{
		SkipRows: 1, Recode: map[string]map[string]string{"age": {"90 +": "90"}}, Missing: map[string][]string{"wart": {"x"}},
		Round: map[string]int{"dose": 6}, Keep: map[string]Range{"year": {From: "2020"}},
	}})
	wantParts(t, noticesOf(table), "there are numbers among the cells", `"90 +", which no cell of column "age" holds; the nearest is "90+"`,
		`column "wart", which the table lacks; the nearest is "ward"`, `column "dose"`, `1 row where "year" is outside its range, and 1 row where it is missing`)
}

func TestPreparationErrors(t *testing.T) {
	for want, steps := range map[string]Preparation{
		"leaves none of its 2 rows":             {SkipRows: 2},
		"t:3: column \"bp\" holds \"high\"":     {Split: map[string]Split{"bp": {"/", []string{"s", "d"}}}},
		"`missing: {bp: [high]}`":               {Split: map[string]Split{"bp": {"/", []string{"s", "d"}}}},
		`a second column named "Age"`:           {Split: map[string]Split{"bp": {"/", []string{"Age", "d"}}}},
		"two or more different names":           {Split: map[string]Split{"bp": {"/", []string{"s", "S"}}}},
		"either multiply or divide":             {Rescale: map[string][]Rescale{"age": {{}}}},
		"too large for a number":                {Rescale: map[string][]Rescale{"age": {{Multiply: 1e308}}}},
		"needs a column of numbers":             {Round: map[string]int{"bp": 3}},
		"needs a column of dates":               {TwoDigitYears: map[string]int{"age": 1925}},
		`which the table lacks; the nearest is`: {JoinRows: []string{"agee"}},
		"gives a range of dates":                {Keep: map[string]Range{"age": {From: "2020-01-01"}}},
		"with the lesser first":                 {Keep: map[string]Range{"age": {"9", "1"}}},
		"leaves no row":                         {Keep: map[string]Range{"age": {To: "1"}}},
	} {
		_, err := Read(t.Context(), "t", strings.NewReader("age,bp\n70,120/80\n60,high\n"), Options{Prepare: steps})
		wantError(t, err, want)
	}
}
