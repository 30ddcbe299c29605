package main

import (
	"bytes"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func TestGeneratedDocsAreCurrent(t *testing.T) {
	const root = "../../../.."
	files, err := generated(root)
	if err != nil {
		t.Fatal(err)
	}
	present, _ := fs.Glob(os.DirFS(root), "docs/schemas/*")
	for _, path := range slices.AppendSeq(present, maps.Keys(files)) {
		if got, _ := os.ReadFile(filepath.Join(root, path)); !bytes.Equal(got, files[path]) {
			t.Errorf("%s is stale; run: go run ./cmd/specctl/internal/docgen", path)
		}
	}
}

func TestPackagingHasManualPagesAndCompletions(t *testing.T) {
	folder := t.TempDir()
	if err := writePackaging(folder); err != nil {
		t.Fatal(err)
	}
	for path, want := range map[string]string{"man/specctl-hrl-apply.1": "in-place", "completions/specctl.bash": "complete", "completions/specctl.ps1": "Register-ArgumentCompleter"} {
		if got, err := os.ReadFile(filepath.Join(folder, path)); !strings.Contains(string(got), want) {
			t.Errorf("%s lacks %q: %v", path, want, err)
		}
	}
}
