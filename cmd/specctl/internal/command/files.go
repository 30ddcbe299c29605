package command

import (
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/specctl/specctl/cmd/specctl/internal/flags"
	"github.com/specctl/specctl/cmd/specctl/internal/output"
	"github.com/specctl/specctl/pkg/render"
)

// AddOutFlag adds --out and --force to a command that writes files.
func (e *Env) AddOutFlag(cmd *cobra.Command, path *string, usage string) {
	cmd.Flags().StringVar(path, "out", "", usage)
	cmd.Flags().BoolVar(&e.Flags.Force, "force", false, "replace files that exist")
}

// Files returns the writer of the command's files, which knows its inputs.
func (e *Env) Files() output.Writer {
	return output.Writer{
		Force:            e.Flags.Force,
		Inputs:           e.read,
		Stdout:           e.Out,
		StdoutIsTerminal: e.OutIsTerminal,
		Wrote:            func(path string) { e.written[absolute(path)] = true },
	}
}

// hasWritten keeps a walk from taking the run's own files for inputs, or the web page that it is sent to.
func (e *Env) hasWritten(path string) bool {
	if out, isFile := e.Out.(*os.File); isFile && e.Prints(render.HTML) {
		outInfo, _ := out.Stat()
		info, _ := os.Stat(path)
		return outInfo != nil && info != nil && os.SameFile(outInfo, info)
	}
	return len(e.written) > 0 && e.written[absolute(path)]
}

func absolute(path string) string {
	if resolved, err := filepath.EvalSymlinks(path); err == nil {
		path = resolved
	}
	if whole, err := filepath.Abs(path); err == nil {
		return whole
	}
	return path
}

// MakeFolder makes the folder that --out names.
func MakeFolder(path string) error {
	if path == output.Stdout {
		return Usagef("--out names a folder here, since there may be several files")
	}
	return os.MkdirAll(path, 0o777)
}

// AddParentFlag adds --parent to a command that may meet a differencing disk.
func (e *Env) AddParentFlag(cmd *cobra.Command) {
	cmd.Flags().Var(flags.List(&e.Flags.Parents), "parent",
		"a `FILE` that may be the parent of a differencing VHDX or VHD; may be repeated")
}

// AddChoiceFlag adds a flag that hands decoders one of [formats.Walker.Choices], under its name.
func (e *Env) AddChoiceFlag(cmd *cobra.Command, name, usage string, values ...string) {
	choice := new(string)
	cmd.Flags().Var(flags.OneOf(choice, values...), name, usage)
	cmd.PreRun = func(*cobra.Command, []string) { e.choices[name] = *choice }
}
