package replicacmd

import (
	"bytes"
	"os"

	"github.com/specctl/specctl/cmd/specctl/internal/command"
	"github.com/specctl/specctl/cmd/specctl/internal/output"
	"github.com/specctl/specctl/pkg/formats/fsvca/replica"
	"github.com/specctl/specctl/pkg/formats/input"
	"github.com/specctl/specctl/pkg/formats/textenc"
)

// errNoState is for a command line whose only arguments are --hex inputs.
var errNoState = command.Usagef("the first argument must be the STATE file")

// load reads a state file that will not be written back, so it may lie in an archive.
func load(env *command.Env, path string) (*replica.Replica, error) {
	isState := func(head []byte) bool { return bytes.Contains(textenc.Decode(head), []byte(`"specctl-replica"`)) }
	in, err := env.OneInput(command.Argument{Name: path}, isState)
	if err != nil {
		return nil, err
	}
	return read(env, in)
}

// read reads a state file, and closes it.
func read(env *command.Env, in *input.Input) (*replica.Replica, error) {
	defer in.Close()
	end, err := in.End(env.Flags.MaxSize)
	if err != nil {
		return nil, command.About(in.Name, err)
	}
	text, err := in.Bytes(end)
	if err != nil {
		return nil, command.About(in.Name, err)
	}
	r, err := replica.Unmarshal(text)
	return r, command.About(in.Name, err)
}

func save(r *replica.Replica, path string, replace bool) error {
	if path == output.Stdout {
		return command.Usagef("STATE must be a file")
	}
	text, err := r.Marshal()
	if err != nil {
		return err
	}
	return output.Writer{Force: replace}.WriteBytes(path, text)
}

// update changes a state file, or leaves it as it was if change fails.
func update(env *command.Env, path string, change func(*replica.Replica) error) error {
	if _, err := os.Stat(path); err != nil { // PATH@OFFSET could be read, but not written back
		return command.About(path, input.Cause(err))
	}
	defer output.Lock(path)()
	in, err := env.Open(path)
	if err != nil {
		return command.About(path, err)
	}
	r, err := read(env, in)
	if err != nil {
		return err
	}
	if err := change(r); err != nil {
		return err
	}
	return save(r, path, true)
}
