package command

import (
	"errors"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/specctl/specctl/pkg/formats"
	"github.com/specctl/specctl/pkg/formats/container"
	"github.com/specctl/specctl/pkg/formats/input"
	"github.com/specctl/specctl/pkg/formats/itemset"
	"github.com/specctl/specctl/pkg/formats/vdisk"
	"github.com/specctl/specctl/pkg/formats/wire"
	"github.com/specctl/specctl/pkg/render"
)

// adviceOn returns what the user can do about an error, to follow its message. The packages know no flag or command.
func adviceOn(err error) string {
	if _, is := errors.AsType[*vdisk.OpenError](err); is && errors.Is(err, vdisk.ErrParent) {
		return "; put the parent beside the child, or give --parent"
	} else if is {
		return "; with --from raw, the file is taken as it is"
	}
	if refusal, is := errors.AsType[*formats.Refusal](err); is {
		return adviceOnRefusal(refusal)
	}
	if errors.Is(err, input.ErrRedirected) {
		return "; make it again with --out, with cmd.exe, or with PowerShell 7.4 or later"
	}
	if errors.Is(err, render.ErrOtherColumns) {
		return "; give it in a run of its own, or use -o jsonl"
	}
	if errors.Is(err, render.ErrFilterLimit) {
		return "; -o jsonl filters row by row, and --max-size raises the limit"
	}
	if _, is := errors.AsType[*wire.SizeError](err); is {
		return "; --max-size raises it"
	}
	if missing, is := errors.AsType[*container.NotFoundError](err); is && missing.Others == nil {
		return "; 'specctl scan' lists its files"
	}
	if missing, is := errors.AsType[*render.FieldError](err); is {
		return adviceOnField(missing)
	}
	return ""
}

func adviceOnRefusal(r *formats.Refusal) string {
	advice := ""
	switch {
	case r.Format == itemset.Name:
		return "; 'specctl negentropy fingerprint' and 'reconcile' read it"
	case r.Format != "":
		return "; 'specctl " + r.Format + " decode' reads it"
	case r.IsDisk:
		advice = "; 'specctl hrl apply' and 'specctl hrl files' take it as a disk"
	}
	switch {
	case r.Offset > 0:
		return advice + "; 'specctl carve " + r.Path + "' lists the offsets at which something starts"
	case !r.IsSearched:
		return advice + "; 'specctl carve' searches other data for the formats"
	case r.HoldsFormats:
		return advice + "; 'specctl carve' shows what lies inside it"
	default:
		return advice + "; none of the formats lies inside it either, so 'specctl carve' will not help"
	}
}

func adviceOnField(missing *render.FieldError) string {
	const most = 3
	if missing.Paths == nil {
		return "; only the binary formats have fields"
	}
	// A path is most often mistaken in the groups that lead to its last name.
	near := slices.DeleteFunc(slices.Clone(missing.Paths), func(path string) bool { return !strings.HasSuffix(path, "."+missing.Path) })
	for distance := 1; len(near) == 0; distance += 1 + distance/4 {
		near = nearest(missing.Path, missing.Paths, distance)
	}
	slices.SortStableFunc(near, func(a, b string) int { return len(a) - len(b) })
	return "; did you mean " + strings.Join(near[:min(len(near), most)], " or ") + "? -o fields lists them all"
}

// nearest returns the names that start with a word, or lie within some edits of it. Cobra finds those only among
// commands, so the names stand in as commands.
func nearest(word string, names []string, edits int) []string {
	parent := &cobra.Command{SuggestionsMinimumDistance: edits}
	for _, name := range names {
		parent.AddCommand(&cobra.Command{Use: name, Run: func(*cobra.Command, []string) {}})
	}
	return parent.SuggestionsFor(word)
}
