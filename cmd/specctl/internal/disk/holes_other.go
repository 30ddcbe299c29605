//go:build !linux && !darwin && !windows

package disk

import "os"

func nextData(_ *os.File, offset, _ int64) int64 { return offset }

// MarkSparse does nothing here.
func MarkSparse(*os.File) {}
