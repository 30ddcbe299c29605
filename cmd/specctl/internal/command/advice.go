package command

import (
	"cmp"
	"errors"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/specctl/specctl/pkg/formats"
	"github.com/specctl/specctl/pkg/formats/container"
	"github.com/specctl/specctl/pkg/formats/input"
	"github.com/specctl/specctl/pkg/formats/wire"
	"github.com/specctl/specctl/pkg/render"
)

// adviceOn returns what the user can do about an error, to follow its message. The packages know no flag or command.
func (e *Env) adviceOn(err error) (advice string) {
	for _, f := range e.Formats {
		if f.Advise != nil {
			advice += f.Advise(err)
		}
	}
	refusal, isRefusal := errors.AsType[*formats.Refusal](err)
	notFound, isNotFound := errors.AsType[*container.NotFoundError](err)
	noField, isNoField := errors.AsType[*render.FieldError](err)
	_, isTooLarge := errors.AsType[*wire.SizeError](err)
	switch {
	case isRefusal && refusal.Format != "":
		return cmp.Or(advice, "; 'specctl "+refusal.Format+" decode' reads it")
	case isRefusal:
		return advice + adviceOnCarving(refusal)
	case isNotFound && notFound.Others == nil:
		return "; 'specctl scan' lists its files"
	case isNoField:
		return adviceOnField(noField)
	case errors.Is(err, input.ErrRedirected):
		return "; make it again with --out, with cmd.exe, or with PowerShell 7.4 or later"
	case errors.Is(err, render.ErrOtherColumns):
		return "; give it in a run of its own, or use -o jsonl"
	case errors.Is(err, render.ErrFilterLimit):
		return "; -o jsonl filters row by row, and --max-size raises the limit"
	case isTooLarge:
		return "; --max-size raises it"
	default:
		return advice
	}
}

func adviceOnCarving(r *formats.Refusal) string {
	switch {
	case r.Offset > 0:
		return "; 'specctl carve " + r.Path + "' lists the offsets at which something starts"
	case !r.IsSearched:
		return "; 'specctl carve' searches other data for the formats"
	case r.HoldsFormats:
		return "; 'specctl carve' shows what lies inside it"
	default:
		return "; none of the formats lies inside it either, so 'specctl carve' will not help"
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
