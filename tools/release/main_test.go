package main

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"testing"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// A small project with the same layout stands in for ope, which takes minutes to build.
func TestArchivesAreTheSameOnEveryBuild(t *testing.T) {
	if _, err := exec.LookPath("git"); err != nil || testing.Short() {
		t.Skip("needs git, and is slow")
	}
	t.Chdir(t.TempDir())
	for path, text := range map[string]string{
		"go.mod": "module example.com/small\n\ngo 1.26\n", "cmd/ope/main.go": "package main\n\nfunc main() {}\n", "README.md": "Read me.\n", "examples/a.csv": "x\n",
	} {
		check(t, os.MkdirAll(filepath.Dir(path), 0o777))
		check(t, os.WriteFile(path, []byte(text), 0o600))
	}
	for _, args := range [][]string{{"init"}, {"add", "."}, {"-c", "user.name=t", "-c", "user.email=t@example.com", "-c", "commit.gpgsign=false", "commit", "-m", "All"}} {
		check(t, exec.Command("git", args...).Run())
	}
	build := func() (sums, linux []byte) {
		out := t.TempDir()
		check(t, release(out, []string{"linux/" + runtime.GOARCH, "windows/" + runtime.GOARCH}))
		sums, err := os.ReadFile(filepath.Join(out, "SHA256SUMS"))
		check(t, err)
		linux, err = os.ReadFile(filepath.Join(out, "ope_linux_"+runtime.GOARCH+".tar.gz"))
		check(t, err)
		return sums, linux
	}
	first, linux := build()
	check(t, os.WriteFile("examples/patients.csv", []byte("private\n"), 0o600))
	t.Setenv("GOFLAGS", "-tags=mine")
	t.Setenv("GOAMD64", "v3")
	if second, _ := build(); !bytes.Equal(first, second) {
		t.Errorf("two builds differ:\n%s\n%s", first, second)
	}

	unpacked, err := gzip.NewReader(bytes.NewReader(linux))
	check(t, err)
	var members []string
	for archive := tar.NewReader(unpacked); ; {
		h, err := archive.Next()
		if err != nil {
			break
		}
		members = append(members, filepath.Base(h.Name))
		if h.Uname+h.Gname != "" || h.Uid+h.Gid != 0 || !h.ModTime.Equal(stamp) || (h.Mode == executable) != (filepath.Base(h.Name) == "ope") {
			t.Errorf("a member tells of its builder, or has the wrong mode: %+v", h)
		}
	}
	if want := []string{"README.md", "a.csv", "THIRD_PARTY_NOTICES.txt", "ope"}; !slices.Equal(members, want) {
		t.Errorf("the archive holds %q, want %q", members, want)
	}
}
