// Command release builds ope for Linux, macOS and Windows, and packs each with the licences, manual
// and examples. Run it from the root of a clone:
//
//	go run ./tools/release
//
// It packs the last commit, and nothing that lies uncommitted beside it, such as someone's cohort. The
// same commit and the same version of Go give the same bytes, whoever builds them, where and when.
package main

import (
	"crypto/sha256"
	"flag"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
)

func main() {
	out := flag.String("out", "dist", "the folder to write to")
	targets := flag.String("targets", "linux/amd64,linux/arm64,darwin/amd64,darwin/arm64,windows/amd64,windows/arm64", "the systems to build for")
	flag.Parse()
	log.SetFlags(0)
	if err := release(*out, strings.Split(*targets, ",")); err != nil {
		log.Fatal(err)
	}
}

// A checkout is the folder of a fresh clone.
type checkout string

func release(out string, targets []string) error {
	dir, err := os.MkdirTemp("", "ope-release")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	if _, err := output(exec.Command("git", "clone", "--quiet", "-c", "core.autocrlf=false", "-c", "core.eol=lf", "-c", "advice.detachedHead=false", ".", dir)); err != nil {
		return fmt.Errorf("%w: run this from the root of a clone", err)
	}
	if err := os.MkdirAll(out, 0o777); err != nil {
		return err
	}
	var sums strings.Builder
	for _, target := range targets {
		name, archive, err := checkout(dir).build(target)
		if err != nil {
			return fmt.Errorf("%s: %w", target, err)
		}
		if err := os.WriteFile(filepath.Join(out, name), archive, 0o666); err != nil {
			return err
		}
		fmt.Fprintf(&sums, "%x  %s\n", sha256.Sum256(archive), name)
		fmt.Println(filepath.Join(out, name))
	}
	return os.WriteFile(filepath.Join(out, "SHA256SUMS"), []byte(sums.String()), 0o666)
}

// build returns one system's archive and its name.
func (c checkout) build(target string) (name string, archive []byte, err error) {
	system, arch, _ := strings.Cut(target, "/")
	program, suffix, pack := "ope", ".tar.gz", packTar
	if system == "windows" {
		program, suffix, pack = "ope.exe", ".zip", packZip
	}
	files, err := c.manual()
	if err != nil {
		return "", nil, err
	}
	notices, err := c.notices(target)
	if err != nil {
		return "", nil, err
	}
	built := filepath.Join(string(c), ".git", program) // anywhere else, the next build would be stamped as modified
	if _, err := c.goFor(target, "build", "-trimpath", "-buildvcs=true", "-ldflags=-s -w -buildid=", "-o", built, "./cmd/ope"); err != nil {
		return "", nil, err
	}
	binary, err := os.ReadFile(built)
	if err != nil {
		return "", nil, err
	}
	files = append(files, file{"THIRD_PARTY_NOTICES.txt", notices, plain}, file{program, binary, executable})
	name = "ope_" + system + "_" + arch
	archive, err = pack(name, files)
	return name + suffix, archive, err
}

// goFor runs the Go tool for a target, with none of the builder's settings that would change its code.
func (c checkout) goFor(target string, args ...string) (string, error) {
	system, arch, _ := strings.Cut(target, "/")
	cmd := exec.Command("go", args...)
	cmd.Dir, cmd.Env = string(c), append(os.Environ(), "CGO_ENABLED=0", "GOOS="+system, "GOARCH="+arch,
		"GOAMD64=v1", "GOARM64=v8.0", "GOFLAGS=-mod=readonly", "GOEXPERIMENT=", "GOFIPS140=off", "GOWORK=off")
	return output(cmd)
}

func output(cmd *exec.Cmd) (string, error) {
	cmd.Stderr = os.Stderr
	out, err := cmd.Output()
	return strings.TrimSpace(string(out)), err
}

// manual keeps the repository's layout, so that the README's commands and links work.
func (c checkout) manual() (files []file, err error) {
	listed, err := output(exec.Command("git", "-C", string(c), "ls-files", "-z", "LICENSE", "README.md", "docs", "examples", "guidelines/*.pol"))
	if err != nil {
		return nil, err
	}
	for path := range strings.FieldsFuncSeq(listed, func(r rune) bool { return r == 0 }) {
		data, err := os.ReadFile(filepath.Join(string(c), path))
		if err != nil {
			return nil, err
		}
		files = append(files, file{path, data, plain})
	}
	return files, nil
}
