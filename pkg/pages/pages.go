// Package pages allocates large slices on large memory pages, with [Make]. With small ones, faults and TLB misses
// cost as much as sorting or decoding what the slice holds.
package pages

import (
	"runtime"
	"unsafe"
)

// Make is make([]T, n).
func Make[T any](n int) []T {
	const worthwhile = 4 << 20
	items := make([]T, n)
	if size := uintptr(n) * unsafe.Sizeof(items[0]); size >= worthwhile {
		adviseHuge(unsafe.Slice((*byte)(unsafe.Pointer(&items[0])), size))
	}
	return items
}

// Slack lets 16 MiB more of garbage gather between collections, until release is called. Work that streams keeps
// so little that it would otherwise spend much of its time collecting. The slack itself is never touched.
//
// Deprecated: tune the collector with package runtime/debug.
func Slack() (release func()) {
	slack := make([]byte, 16<<20)
	return func() { runtime.KeepAlive(slack) }
}
