package pages

import (
	"os"
	"unsafe"

	"golang.org/x/sys/unix"
)

// adviseHuge starts at the first page boundary in memory, since madvise refuses any other address.
func adviseHuge(memory []byte) {
	misalignment := -uintptr(unsafe.Pointer(&memory[0])) % uintptr(os.Getpagesize())
	_ = unix.Madvise(memory[misalignment:], unix.MADV_HUGEPAGE) // only advice
}
