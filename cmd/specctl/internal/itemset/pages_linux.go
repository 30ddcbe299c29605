package itemset

import (
	"os"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/specctl/specctl/pkg/formats/negentropy"
)

// adviseHugePages asks for large pages. With small ones, faults and TLB misses cost as much as sorting does.
func adviseHugePages(items []negentropy.Item) {
	memory := unsafe.Slice((*byte)(unsafe.Pointer(&items[0])), uintptr(len(items))*unsafe.Sizeof(items[0]))
	misalignment := -uintptr(unsafe.Pointer(&items[0])) % uintptr(os.Getpagesize())
	_ = unix.Madvise(memory[misalignment:], unix.MADV_HUGEPAGE) // only advice
}
