package input

import "io"

// FromChecked returns the input that open gives: a stream that ends with an error if it fails its checksum.
// [Input.Verify] opens it a second time.
func FromChecked(name string, open func() io.Reader) *Input {
	in := FromStream(name, open())
	in.Checked, in.reopen = true, open
	return in
}

// Verify makes a pass of its own over a checked input, keeping nothing, and returns what its check finds.
// No more than the head may have been read.
func (in *Input) Verify() error {
	if !in.Checked || in.reopen == nil {
		return nil
	}
	_, err := io.Copy(io.Discard, in.reopen())
	return err
}

// Drain reads the rest of a checked input without keeping it, and returns what its check found.
func (in *Input) Drain() error {
	if !in.Checked {
		return nil
	}
	in.Release(NoLimit)
	_, err := in.source.size(NoLimit)
	return err
}
