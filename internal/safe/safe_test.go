package safe

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"os"
	"path/filepath"
	"testing"
)

func TestText(t *testing.T) {
	for _, c := range [][2]string{
		{Line("a\x1b[2Jb\n\u202eé"), `a\x1b[2Jb\n\u202eé`},
		{Text("a\n\tb\r\u009b"), "a\n\tb\\r\\u009b"},
		{Cell("=1+1"), "'=1+1"},
		{Cell(" @x"), "' @x"},
		{Cell("-1+A1"), "'-1+A1"},
		{Cell("-Inf"), "'-Inf"},
		{Cell("-1.5e3"), "-1.5e3"},
		{Cell("a=b"), "a=b"},
	} {
		if c[0] != c[1] {
			t.Errorf("got %q, want %q", c[0], c[1])
		}
	}
	var back string
	if escaped := JSON("\"\u009b\u007f\""); json.Unmarshal([]byte(escaped), &back) != nil || back != "\u009b\u007f" || escaped != `"\u009b\u007f"` {
		t.Errorf("JSON gave %q", escaped)
	}
}

func TestWriteFileIsWholeOrNothing(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "out")
	write := func(text string, err error) func(io.Writer) error {
		return func(w io.Writer) error {
			_, failed := io.WriteString(w, text)
			return errors.Join(failed, err)
		}
	}
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	if err := WriteFile(t.Context(), path, write("old", nil)); err != nil {
		t.Fatal(err)
	}
	if WriteFile(t.Context(), path, write("new", io.ErrShortWrite)) == nil || WriteFile(cancelled, path, write("new", nil)) == nil {
		t.Error("a failed write gave no error")
	}
	text, _ := os.ReadFile(path)
	if files, _ := os.ReadDir(dir); string(text) != "old" || len(files) != 1 {
		t.Errorf("the file holds %q, beside %d others", text, len(files)-1)
	}
	if !SameFile(path, dir+"/./out") || !SameFile(path+"2", dir+"/./out2") || SameFile(path, path+"2") {
		t.Error("SameFile is wrong")
	}
}

func TestWriteFilesChangesAllOrNone(t *testing.T) {
	dir := t.TempDir()
	first, second := filepath.Join(dir, "first"), filepath.Join(dir, "second")
	if err := os.WriteFile(first, []byte("old"), 0o666); err != nil {
		t.Fatal(err)
	}
	write := func(w io.Writer) error {
		_, err := io.WriteString(w, "new")
		return err
	}
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	for _, fail := range []func(io.Writer) error{
		func(io.Writer) error { return errors.New("the server went away") },
		func(io.Writer) error { cancel(); return nil },
	} {
		err := WriteFiles(ctx, File{first, write}, File{second, fail})
		text, _ := os.ReadFile(first)
		if left, _ := os.ReadDir(dir); err == nil || string(text) != "old" || len(left) != 1 {
			t.Errorf("error %v, the first holds %q, and the folder %v", err, text, left)
		}
	}
	err := WriteFiles(t.Context(), File{first, write}, File{second, write})
	text, _ := os.ReadFile(first)
	if left, _ := os.ReadDir(dir); err != nil || string(text) != "new" || len(left) != 2 {
		t.Errorf("error %v, the first holds %q, and the folder %v", err, text, left)
	}
}
