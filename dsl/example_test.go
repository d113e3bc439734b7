package dsl_test

import (
	"fmt"

	"github.com/opekit/opekit/dsl"
)

func ExampleCheck() {
	f, _ := dsl.Parse("uti.pol", []byte(`treatments NIT, CIP
input renal: flag
when reanl give CIP
otherwise give NIT`))
	fmt.Println(dsl.Check(f))
	// Output:
	// uti.pol:3:6: unknown name reanl: did you mean renal?
	//     when reanl give CIP
	//          ^
}

func ExampleFormat() {
	f, _ := dsl.Parse("uti.pol", []byte("WHEN age≥65 GIVE 50%NIT,50%SXT  # older patients"))
	text, err := dsl.Format(f)
	if err != nil {
		fmt.Println(err)
	}
	fmt.Print(text)
	// Output: when age >= 65 give 50% NIT, 50% SXT # older patients
}
