// Command release builds ope for Linux, macOS and Windows, and packs each with the licences, manual
// and example. Run it from the root of a clone:
//
//	go run ./tools/release
package main

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"errors"
	"flag"
	"fmt"
	"io"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
)

var targets = []string{"linux/amd64", "linux/arm64", "darwin/amd64", "darwin/arm64", "windows/amd64", "windows/arm64"}

func main() {
	out := flag.String("out", "dist", "the folder to write to")
	flag.Parse()
	log.SetFlags(0)
	if err := release(*out); err != nil {
		log.Fatal(err)
	}
}

func release(out string) error {
	if err := os.MkdirAll(out, 0o777); err != nil {
		return err
	}
	var sums strings.Builder
	for _, target := range targets {
		name, archive, err := build(target)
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
func build(target string) (name string, archive []byte, err error) {
	stage, err := os.MkdirTemp("", "ope-release")
	if err != nil {
		return "", nil, err
	}
	defer os.RemoveAll(stage)
	system, arch, _ := strings.Cut(target, "/")
	name = "ope_" + system + "_" + arch
	folder := filepath.Join(stage, name)
	if err := copyManual(folder); err != nil {
		return "", nil, err
	}
	if _, err := goFor(target, "build", "-trimpath", "-buildvcs=true", "-ldflags=-s -w", "-o", folder, "./cmd/ope"); err != nil {
		return "", nil, err
	}
	if err := writeNotices(filepath.Join(folder, "THIRD_PARTY_NOTICES.txt"), target); err != nil {
		return "", nil, err
	}
	var packed bytes.Buffer
	if system == "windows" {
		w := zip.NewWriter(&packed)
		err = errors.Join(w.AddFS(os.DirFS(stage)), w.Close())
		return name + ".zip", packed.Bytes(), err
	}
	err = packTar(&packed, stage)
	return name + ".tar.gz", packed.Bytes(), err
}

// goFor runs the Go tool for a target, and returns what it printed.
func goFor(target string, args ...string) (string, error) {
	system, arch, _ := strings.Cut(target, "/")
	cmd := exec.Command("go", args...)
	cmd.Env, cmd.Stderr = append(os.Environ(), "CGO_ENABLED=0", "GOOS="+system, "GOARCH="+arch), os.Stderr
	out, err := cmd.Output()
	return strings.TrimSpace(string(out)), err
}

func packTar(w io.Writer, folder string) error {
	compressed := gzip.NewWriter(w)
	archive := tar.NewWriter(compressed)
	return errors.Join(archive.AddFS(os.DirFS(folder)), archive.Close(), compressed.Close())
}

// copyManual keeps the repository's layout, so that the README's commands and links work. It takes
// tracked files only, since someone's cohort may lie beside the example.
func copyManual(to string) error {
	for _, pattern := range []string{"LICENSE", "README.md", "docs/*", "examples/*", "guidelines/*.pol"} {
		listed, err := exec.Command("git", "ls-files", "-z", pattern).Output()
		if err != nil || len(listed) == 0 {
			return fmt.Errorf("git lists no %s here: run this from the root of a clone", pattern)
		}
		for path := range strings.FieldsFuncSeq(string(listed), func(r rune) bool { return r == 0 }) {
			data, err := os.ReadFile(path)
			if err != nil {
				return err
			}
			path = filepath.Join(to, path)
			if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o777), os.WriteFile(path, data, 0o666)); err != nil {
				return err
			}
		}
	}
	return nil
}
