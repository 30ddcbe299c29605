// Package onenotecmd holds the commands for OneNote files, both those from a desktop and those from OneDrive.
package onenotecmd

import (
	"cmp"
	"fmt"
	"iter"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/specctl/specctl/cmd/specctl/internal/command"
	"github.com/specctl/specctl/cmd/specctl/internal/inventory"
	"github.com/specctl/specctl/cmd/specctl/internal/show"
	"github.com/specctl/specctl/pkg/formats"
	"github.com/specctl/specctl/pkg/formats/fsshttpb"
	"github.com/specctl/specctl/pkg/formats/onenote"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// The formats of the two containers.
const (
	desktop  = "onenote"
	packaged = "fsshttpb"
)

// Format returns the entry of OneNote in the list of command groups.
func Format() command.Format {
	return command.Format{
		Name:      desktop,
		Command:   newGroup,
		Print:     printDesktop,
		Answer:    PrintPages,
		Shape:     command.ShapeOf(fileData{}, regionRow{}),
		Summarize: summarize,
	}
}

func newGroup(env *command.Env) *cobra.Command {
	return command.Group(desktop, "OneNote sections and notebooks, from a desktop or from OneDrive (MS-ONESTORE, MS-ONE)",
		Pages(desktop)(env), exportCommand(env), decodeCommand(env), validateCommand(env))
}

// eachFile gives use the OneNote files under the paths, in either container.
func eachFile(env *command.Env, paths []string, use func(command.File) error) error {
	return env.EachFile(paths, env.Walker(desktop, packaged), func(file command.File) error {
		head, _, err := file.Input.Head()
		if err != nil {
			return err
		} else if file.Format != desktop && fsshttpb.Detect(head) != fsshttpb.KindOneNote {
			return file.PassOver(fmt.Errorf("this is %s, not a OneNote section; 'specctl inspect' shows what it holds",
				cmp.Or(file.What, "FSSHTTPB")))
		}
		return use(file)
	})
}

// eachPart is eachFile for the commands that read pages.
func eachPart(env *command.Env, paths []string, use func(command.File, formats.Part) error) error {
	return eachFile(env, paths, func(file command.File) error {
		return file.Each(func(part formats.Part) error { return use(file, part) })
	})
}

// pathOf splits a source into the folders and archives that lead to the file, and its name.
func pathOf(source string) []string {
	isSeparator := func(r rune) bool { return r == '/' || r == '\\' }
	var path []string
	for _, name := range strings.FieldsFunc(source, isSeparator) {
		// An exclamation mark can also be part of a section's name.
		for end := archiveEnd(name); end > 0; end = archiveEnd(name) {
			path, name = append(path, name[:end]), name[end+1:]
		}
		if name != "" && name != "." {
			path = append(path, name)
		}
	}
	if len(path) == 0 {
		return []string{source}
	}
	return path
}

var archiveExtensions = []string{".zip", ".tar", ".gz", ".tgz", ".bz2", ".xz", ".zst"}

// archiveEnd returns the index of the exclamation mark after the name of an archive or of stdin, or -1.
func archiveEnd(name string) int {
	for i, r := range name {
		if r == '!' && (name[:i] == "-" || slices.Contains(archiveExtensions, strings.ToLower(filepath.Ext(name[:i])))) {
			return i
		}
	}
	return -1
}

func summarize(_ formats.Part, parts iter.Seq[formats.Part]) (summary inventory.Summary) {
	for part := range parts {
		f := part.Value.(*onenote.File)
		summary.Text = "a desktop OneNote " + show.SectionSummary(f.Section())
		if len(f.Stored) > 0 {
			summary.Text += "; " + wire.Count(len(f.Stored), "attachment")
		}
	}
	return summary
}
