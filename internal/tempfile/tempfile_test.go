package tempfile_test

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/specctl/specctl/internal/tempfile"
)

// useFolder makes a folder the temporary one, and returns the variable that does so.
func useFolder(t *testing.T, folder string) string {
	t.Helper()
	variable := "TMPDIR"
	if runtime.GOOS == "windows" {
		variable = "TMP"
	}
	t.Setenv(variable, folder)
	return variable
}

func TestNothingIsLeftBehind(t *testing.T) {
	folder := t.TempDir()
	useFolder(t, folder)
	f, err := tempfile.New()
	if err != nil {
		t.Fatal(err)
	}
	if left, _ := os.ReadDir(folder); len(left) > 0 && runtime.GOOS != "windows" {
		t.Errorf("a killed program would leave %v", left)
	}
	f.Discard()
	if left, _ := os.ReadDir(folder); len(left) > 0 || !errors.Is(f.Close(), fs.ErrClosed) {
		t.Errorf("it is still open, or has left %v", left)
	}
	(*tempfile.File)(nil).Discard()
}

func TestAnErrorNamesTheFolderAndItsVariable(t *testing.T) {
	folder := filepath.Join(t.TempDir(), "absent")
	variable := useFolder(t, folder)
	_, err := tempfile.New()
	if !errors.Is(err, fs.ErrNotExist) || strings.Count(err.Error(), folder) != 1 || !strings.Contains(err.Error(), "set "+variable+" ") {
		t.Error(err)
	}
}
