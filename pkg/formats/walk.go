package formats

import (
	"cmp"
	"errors"
	"io"
	"iter"
	"slices"

	"github.com/specctl/specctl/pkg/formats/container"
	"github.com/specctl/specctl/pkg/formats/input"
	"github.com/specctl/specctl/pkg/formats/internal/decoder"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// A Part is a decoded value with its source and findings, or the account of something that gave none.
//
// The Value of a decoded part is a *hrl.Log, *fsshttp.Payload, *fsvca.Blob, *xssk.Document,
// *nostr.Utterance or *itemset.Collection. A log reads from its input, so it is valid only until the walk goes on.
type Part = container.Part

// Walk decodes all that lies at a path: a file, a folder, an archive, or a member of one.
func Walk(path string) iter.Seq[Part] { return new(Walker).Path(path) }

// WalkReaderAt is [Walk] for size bytes in r. Their sources start with name.
func WalkReaderAt(name string, r io.ReaderAt, size int64) iter.Seq[Part] {
	return new(Walker).Input(input.New(name, r, size))
}

// A Walker is a [Walk] with options. The zero value is ready for use. It pairs the requests of one
// input with the responses of the next, so it must not be used concurrently.
//
// A walk has three steps, which can also be taken one by one: [Walker.Containers] lists files and
// members, [Walker.Identify] tells the format of each, and [Walker.Decode] reads it.
type Walker struct {
	// Formats are the names of those that are wanted; nil means all. Others are passed over.
	// A name that is not among [All] makes the walk fail.
	Formats []string
	// From is the form of the inputs, if that is not to be detected.
	From input.Form
	// MaxSize limits anything that is held in memory or inflated; zero means 2 GiB.
	MaxSize int64
	// Exclude holds patterns for what to leave out of folders and archives, as [container.Walker] has them.
	Exclude []string
	// Databases and Nulls are those of [container.Values].
	Databases, Nulls bool
	// Validate makes every check that a format has, such as reading all of a log's data.
	Validate bool
	// Choices settle what a format leaves open. Its package names the keys.
	Choices map[string]string
	// Progress, if set, is told of long work.
	Progress input.Progress

	readers map[string]decoder.Reader
}

// Path decodes all that lies at a path.
func (w *Walker) Path(path string) iter.Seq[Part] {
	if err := w.checkFormats(""); err != nil {
		return slices.Values([]Part{{Fate: container.Failed, Source: path, Err: err}})
	}
	return w.decodeAll(w.Containers().Path(path))
}

// Input decodes all that an input holds, and closes it.
func (w *Walker) Input(in *input.Input) iter.Seq[Part] { return w.decodeAll(w.Containers().Input(in)) }

func (w *Walker) decodeAll(files iter.Seq[Part]) iter.Seq[Part] {
	return func(yield func(Part) bool) {
		for file := range w.Linked(files) {
			for part := range w.Decode(w.Identify(file)) {
				if !yield(part) {
					return
				}
			}
		}
	}
}

// Linked lists the same files, and gives each packet capture the next as its Input.Next if that is one too. The
// files of a ring buffer are then read as one capture, if the same walker decodes them in turn.
func (w *Walker) Linked(files iter.Seq[Part]) iter.Seq[Part] {
	return func(yield func(Part) bool) {
		var held *Part // a capture that waits to see the next file
		release := func(file Part) bool {
			defer file.Input.Close()
			return yield(file)
		}
		for file := range files {
			continues := file.Fate == container.Decoded && file.Input.Only == "" && w.isCapture(file.Input)
			if continues && held != nil {
				held.Input.Next = file.Input
			}
			if held != nil && !release(*held) || !continues && !yield(file) {
				return
			}
			held = nil
			if continues {
				file.Input.Keep()
				held = &file
			}
		}
		if held != nil {
			release(*held)
		}
	}
}

func (w *Walker) isCapture(in *input.Input) bool {
	head, _, err := in.Head()
	return err == nil && slices.ContainsFunc(decoders(), func(d decoder.Decoder) bool {
		return d.Continues != nil && w.wants(d.Name) && d.Continues(head)
	})
}

// Containers returns the walker of folders and archives that suits the formats.
func (w *Walker) Containers() container.Walker {
	containers := container.Walker{
		MaxSize: w.MaxSize,
		Raw:     w.From == input.Raw,
		Exclude: w.Exclude,
		Owner:   ownerOf,
		Claims:  w.isClaimed,
	}
	if w.From == "" {
		containers.Values = &container.Values{Reads: w.readsText, Databases: w.Databases, Nulls: w.Nulls}
		for _, d := range decoders() {
			if w.wants(d.Name) {
				containers.Values.Formats = append(containers.Values.Formats, d.Format)
			}
		}
	}
	return containers
}

func ownerOf(member string) string {
	for _, d := range decoders() {
		if d.OwnsMember != nil && d.OwnsMember(member) {
			return d.Name
		}
	}
	return ""
}

// Decode lists the parts of a file that has been identified. One that is not to be decoded is its own only part.
func (w *Walker) Decode(file Part) iter.Seq[Part] {
	if file.Fate == container.Decoded && file.Input.Only != "" {
		return named(file.Input, w.withItsRing(file))
	}
	return w.decode(file)
}

func (w *Walker) decode(file Part) iter.Seq[Part] {
	return func(yield func(Part) bool) {
		if file.Fate != container.Decoded {
			yield(file)
			return
		}
		if decoderOf(file.Format) == nil {
			yield(container.Trouble(file.Input, cmp.Or(w.checkFormats(file.Format), errors.New("it has not been identified"))))
			return
		}
		going := true
		err := w.reader(file.Format)(file.Input, func(part Part) bool {
			part.Format, part.Input = file.Format, file.Input
			part.Member, part.File = file.Member, file.File
			if part.Fate == container.Decoded && file.Input.Findings != nil {
				part.Findings = slices.Concat(part.Findings, file.Input.Findings)
			}
			going = going && yield(part)
			return going
		})
		if err != nil && going {
			yield(unread(file, err))
		}
	}
}

// unread returns the part for a file that its decoder has given up on.
func unread(file Part, err error) Part {
	part := container.Trouble(file.Input, err)
	if errors.Is(err, wire.ErrFormat) { // a form of the format that is known, but not read
		part = container.Sealed(file.Input, err.Error())
	}
	part.What = file.What
	return part
}

func (w *Walker) reader(format string) decoder.Reader {
	if w.readers == nil {
		w.readers = map[string]decoder.Reader{}
	}
	if w.readers[format] == nil {
		w.readers[format] = decoderOf(format).NewReader(w.options())
	}
	return w.readers[format]
}

func (w *Walker) options() decoder.Options {
	return decoder.Options{
		MaxSize:  cmp.Or(w.MaxSize, container.DefaultMaxSize),
		Validate: w.Validate,
		Choices:  w.Choices,
		Progress: cmp.Or[input.Progress](w.Progress, unwatched{}),
	}
}

// unwatched is the progress that nobody is told of.
type unwatched struct{}

func (unwatched) Start(string, int64) {}
func (unwatched) Add(int64)           {}
func (unwatched) Reach(int64)         {}
