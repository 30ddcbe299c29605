package fsshttpbcmd

import (
	"cmp"

	"github.com/specctl/specctl/cmd/specctl/internal/command"
	"github.com/specctl/specctl/pkg/render"
)

// A ring holds the packet captures of a report that follow each other, and may be the files of a ring buffer.
type ring []command.File

// answer prints the timeline of a file. That of a ring buffer comes with its last file, and is given for each of them.
func (r *ring) answer(env *command.Env, file command.File) error {
	if n := len(*r); n > 0 && (*r)[n-1].Input.Next != file.Input { // the report had no room for the next
		r.release()
	}
	file.Input.Keep()
	*r = append(*r, file)
	if file.Input.Next != nil {
		return nil
	}
	defer r.release()
	return (&timelineOptions{Env: env}).tell(r.each, func(doc render.Document) error {
		return r.each(func(f command.File) error {
			doc.Source = f.Source
			return env.Emit(doc)
		})
	})
}

func (r *ring) each(use func(command.File) error) (err error) {
	for _, file := range *r {
		err = cmp.Or(err, use(file))
	}
	return err
}

func (r *ring) release() {
	for _, file := range *r {
		file.Input.Close()
	}
	*r = nil
}
