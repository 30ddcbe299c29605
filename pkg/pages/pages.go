// Package pages allocates large slices on large memory pages, with [Make]. With small ones, faults and TLB misses
// cost as much as sorting or decoding what the slice holds.
package pages

import (
	"runtime"
	"unsafe"
)

// Make is make([]T, n). On Linux, it asks for transparent huge pages under a slice of 4 MiB or more.
func Make[T any](n int) []T {
	const worthwhile = 4 << 20
	items := make([]T, n)
	if size := uintptr(n) * unsafe.Sizeof(items[0]); size >= worthwhile {
		adviseHuge(unsafe.Slice((*byte)(unsafe.Pointer(&items[0])), size))
	}
	return items
}

// Slack holds a heap ballast of 16 MiB until release is called, so that a program with little live data collects
// garbage less often. The ballast is never touched, and so takes no physical memory.
//
// Deprecated: tune the collector with package runtime/debug.
func Slack() (release func()) {
	slack := make([]byte, 16<<20)
	return func() { runtime.KeepAlive(slack) }
}
