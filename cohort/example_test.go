package cohort_test

import (
	"context"
	"fmt"
	"log"
	"strings"

	"github.com/opekit/opekit/cohort"
)

func ExampleRead() {
	const export = `Ward audit

id;Weight;Smoker;CRP
007;70,5;yes;12
008;81;no;<0,5
009;NA;no;3,1
`
	table, err := cohort.Read(context.Background(), "audit.csv", strings.NewReader(export), cohort.Options{Categorical: []string{"id"}})
	if err != nil {
		log.Fatal(err)
	}
	for _, c := range table.Columns() {
		fmt.Println(c.Name(), c.Kind(), c.Text(0))
	}
	// A column in doubt does not stop the reading. Check each one that you use.
	fmt.Printf("%.62s\n", table.Column("crp").Err())
	// Output:
	// id category 007
	// Weight number 70.5
	// Smoker flag yes
	// CRP number 12
	// audit.csv:5: column "CRP" holds "<0,5", which is not a number.
}
