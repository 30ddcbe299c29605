//go:build !unix

package output

// Lock does nothing here: folders cannot be locked.
func Lock(string) (unlock func()) { return func() {} }
