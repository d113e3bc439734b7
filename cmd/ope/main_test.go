package main

import (
	"encoding/json"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/mattn/go-runewidth"
	"github.com/rogpeppe/go-internal/testscript"

	"github.com/opekit/opekit/internal/lab/publicdata"
	"github.com/opekit/opekit/internal/lab/simulate"
)

func TestMain(m *testing.M) { testscript.Main(m, map[string]func(){"ope": main}) }

// TestScripts runs the archives of testdata/script. In them, $ROOT is the repository and $DATA the
// folder of public cohorts. The condition [data] holds if that folder is there, or is required to be.
func TestScripts(t *testing.T) {
	root, err := filepath.Abs("../..")
	if err != nil {
		t.Fatal(err)
	}
	testscript.Run(t, testscript.Params{
		Dir:                 "testdata/script",
		RequireExplicitExec: true,
		UpdateScripts:       os.Getenv("UPDATE_SCRIPTS") != "",
		Setup: func(env *testscript.Env) error {
			env.Setenv("ROOT", root)
			env.Setenv("DATA", publicdata.Dir())
			env.Setenv("GORACE", "atexit_sleep_ms=0")
			return nil
		},
		Condition: func(cond string) (bool, error) {
			if cond != "data" {
				return false, errors.New("unknown condition " + cond)
			}
			_, err := publicdata.Find(".")
			return err == nil || publicdata.Required(), nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){"status": cmdStatus, "simulate": cmdSimulate, "fits": cmdFits, "paste": cmdPaste, "agree": cmdAgree},
	})
}

// status N PROGRAM ARGS… runs a program that must exit with status N.
func cmdStatus(ts *testscript.TestScript, _ bool, args []string) {
	got := 0
	if err := ts.Exec(args[1], args[2:]...); err != nil {
		exit, ok := errors.AsType[*exec.ExitError](err)
		if !ok {
			ts.Fatalf("%v", err)
		}
		got = exit.ExitCode()
	}
	if strconv.Itoa(got) != args[0] {
		ts.Fatalf("exit status %d, want %s", got, args[0])
	}
}

// simulate N FILE writes a cohort like the example, with N rows.
func cmdSimulate(ts *testscript.TestScript, _ bool, args []string) {
	n, err := strconv.Atoi(args[0])
	ts.Check(err)
	var text strings.Builder
	ts.Check(simulate.WriteCSV(&text, simulate.Cohort(n, 1)))
	ts.Check(os.WriteFile(ts.MkAbs(args[1]), []byte(text.String()), 0o666))
}

// paste KEY FILE adds to the end of a study file each line with that key which the last command offered.
func cmdPaste(ts *testscript.TestScript, _ bool, args []string) {
	lines := regexp.MustCompile("`("+args[0]+": [^`\n]+)`").FindAllStringSubmatch(ts.ReadFile("stderr"), -1)
	if len(lines) == 0 {
		ts.Fatalf("no line for %s was offered", args[0])
	}
	f, err := os.OpenFile(ts.MkAbs(args[1]), os.O_APPEND|os.O_CREATE|os.O_WRONLY, 0o666)
	ts.Check(err)
	for _, line := range lines {
		_, err := f.WriteString(line[1] + "\n")
		ts.Check(err)
	}
	ts.Check(f.Close())
}

// agree FILE checks that the last command's JSON result has the contrasts of the one in FILE.
func cmdAgree(ts *testscript.TestScript, _ bool, args []string) {
	var got, want struct{ Contrasts json.RawMessage }
	ts.Check(json.Unmarshal([]byte(ts.ReadFile("stdout")), &got))
	ts.Check(json.Unmarshal([]byte(ts.ReadFile(args[0])), &want))
	if len(want.Contrasts) == 0 || string(got.Contrasts) != string(want.Contrasts) {
		ts.Fatalf("contrasts %s, want %s", got.Contrasts, want.Contrasts)
	}
}

// fits FILE checks that no line is wider than 100 columns or holds a control character.
func cmdFits(ts *testscript.TestScript, _ bool, args []string) {
	for line := range strings.SplitSeq(ts.ReadFile(args[0]), "\n") {
		if runewidth.StringWidth(line) > 100 || strings.ContainsFunc(line, func(r rune) bool { return r < ' ' }) {
			ts.Fatalf("unfit for a terminal: %q", line)
		}
	}
}
