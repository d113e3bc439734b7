package structure_test

import (
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"
)

const drivers = `^(database/sql$|github.com/jackc/|modernc.org/|google.golang.org/grpc|github.com/apache/(arrow|spark))`

// imports returns the packages that match a pattern among all that the given ones need.
func imports(t *testing.T, pattern string, packages ...string) []string {
	list := exec.Command("go", append([]string{"list", "-deps"}, packages...)...)
	list.Dir = "../.."
	output, err := list.Output()
	if err != nil {
		t.Fatalf("%s: %v", list, err)
	}
	matches := regexp.MustCompile(pattern).MatchString
	return slices.DeleteFunc(strings.Fields(string(output)), func(name string) bool { return !matches(name) })
}

// A program that only evaluates guidelines should not have to link a database.
func TestNoPublicPackageImportsADriver(t *testing.T) {
	if found := imports(t, drivers, "./ope/...", "./overlap/...", "./policy/...", "./dsl/...", "./cohort/...", "./pool/...", "./guidelines/..."); len(found) > 0 {
		t.Errorf("these are imported, and only the packages under internal/author/extract/source may: %q", found)
	}
	for _, source := range []string{"sqlite", "postgres", "spark"} {
		if len(imports(t, drivers, "./internal/author/extract/source/"+source)) == 0 {
			t.Errorf("the pattern does not know the driver of %s", source)
		}
	}
}

// A cloud's client library looks for credentials at an address that the user never named.
func TestTheCommandLinksNoCloudClient(t *testing.T) {
	const clouds = `^(cloud.google.com/|golang.org/x/oauth2|github.com/aws/|github.com/Azure/|google.golang.org/grpc/(xds|credentials/(alts|google|oauth)))`
	if found := imports(t, clouds, "./cmd/ope", "./internal/author/extract/source/..."); len(found) > 0 {
		t.Errorf("these are imported: %q", found)
	}
}
