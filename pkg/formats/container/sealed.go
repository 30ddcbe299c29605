package container

import (
	"bytes"
	"strings"
	"unicode"

	"github.com/specctl/specctl/pkg/formats/input"
	"github.com/specctl/specctl/pkg/formats/internal/archive"
)

const (
	mountEWF     = "mount it with 'ewfmount FILE DIR', or convert it with 'ewfexport -f raw FILE'"
	exportFiles  = "export its files first, with 'ewfexport -f files FILE' or the program that made it"
	convertImage = "convert it first: qemu-img convert -O raw FILE disk.raw"
	unpackWith7z = "unpack it first: 7z x FILE"
	exportRaw    = "export a raw image first, with the program that made it"
	convertTrace = "if it holds packets, convert it first: 'etl2pcapng FILE capture.pcapng' for netsh trace, " +
		"or 'pktmon etl2pcap FILE --out capture.pcapng'"
)

// sealedKinds are the kinds of file that may hold the formats, and that cannot be opened here. FILE stands for the name.
var sealedKinds = []struct{ magic, what, wayOut string }{
	{"EVF\x09\x0d\x0a\xff\x00", "an E01 evidence image", mountEWF},
	{"EVF2\x0d\x0a\x81\x00", "an Ex01 evidence image", mountEWF},
	{"LVF\x09\x0d\x0a\xff\x00", "an L01 logical evidence file", exportFiles},
	{"LEF2\x0d\x0a\x81\x00", "an Lx01 logical evidence file", exportFiles},
	{"AFF10\x0d\x0a\x00", "an AFF evidence image", "convert it first: affconvert -r FILE"},
	{"ADSEGMENTEDFILE\x00", "an AD1 logical evidence file", "export its files first, with FTK Imager"},
	{"QFI\xfb", "a QCOW2 disk image", convertImage},
	{"KDMV", "a VMDK disk image", convertImage},
	{"COWD", "a VMDK disk image", convertImage},
	{"# Disk DescriptorFile", "the descriptor of a VMDK disk image", convertImage},
	{"<<< Oracle VM VirtualBox Disk Image", "a VDI disk image", convertImage},
	{"<<< QEMU VM Virtual Disk Image", "a VDI disk image", convertImage},
	{"<<< Sun ", "a VDI disk image", convertImage},
	{"<<< innotek VirtualBox Disk Image", "a VDI disk image", convertImage},
	{"QED\x00", "a QED disk image", convertImage},
	{"WithoutFreeSpace", "a Parallels disk image", convertImage},
	{"WithouFreSpacExt", "a Parallels disk image", convertImage},
	{"\xfd7zXZ\x00", "an xz file with a filter for machine code or deltas", "unpack it first: xz -dk FILE"},
	{"\x04\x22\x4d\x18", "an LZ4 file", "unpack it first: lz4 -d FILE"},
	{"7z\xbc\xaf\x27\x1c", "a 7z archive", unpackWith7z},
	{"Rar!\x1a\x07", "a RAR archive", "unpack it first: unrar x FILE"},
	{"MSWIM\x00\x00\x00", "a WIM image", unpackWith7z},
	{"PK\x07\x08PK\x03\x04", "the first part of a split ZIP file", "join it first: zip -s 0 FILE --out whole.zip"},
	{"MSCF\x00\x00\x00\x00", "a CAB archive, as a OneNote .onepkg is", "unpack it first: cabextract FILE"},
}

// sealOf returns why the file that head starts cannot be opened, or nil. It takes any xz file for a filtered one, so
// [archive.CompressionOf] comes first.
func sealOf(head []byte) *archive.Seal {
	switch { // these have no magic number that would do alone
	case startsNetworkMonitor(head):
		return &archive.Seal{What: "a Network Monitor capture", WayOut: "convert it first: editcap -F pcapng FILE capture.pcapng"}
	case startsEventTrace(head):
		return &archive.Seal{What: "a Windows event trace (.etl)", WayOut: convertTrace}
	case startsMitmproxy(head):
		return &archive.Seal{What: "a mitmproxy flow file", WayOut: "convert it first: mitmdump -nr FILE --set hardump=capture.har"}
	}
	for _, kind := range sealedKinds {
		if bytes.HasPrefix(head, []byte(kind.magic)) {
			return &archive.Seal{What: kind.what, WayOut: kind.wayOut}
		}
	}
	return nil
}

func sealedPart(in *input.Input, seal *archive.Seal) Part {
	part := Sealed(in, "this is "+seal.What+", which specctl cannot open; "+Advise(seal.WayOut, in.Name))
	part.What = seal.What
	return part
}

// Advise puts a file's name into the advice of [Describe], where that is safe to paste into a shell.
func Advise(wayOut, name string) string {
	isSpecial := func(r rune) bool {
		return !unicode.IsLetter(r) && !unicode.IsDigit(r) && !strings.ContainsRune("._-/:", r)
	}
	if strings.HasPrefix(name, "-") || strings.ContainsFunc(name, isSpecial) {
		return wayOut
	}
	return strings.ReplaceAll(wayOut, "FILE", name)
}

// Describe says which container head is the start of and how to get at its content, or returns two
// empty strings. FILE stands for its name in the advice.
func Describe(head []byte) (what, wayOut string) {
	switch compression, seal := archive.CompressionOf(head), sealOf(head); {
	case compression == archive.XZ:
		return "an xz file", "unpack it first: xz -dk FILE"
	case compression != nil:
		return "a " + compression.Name + " file", "unpack it first: " + compression.Name + " -dk FILE"
	case archive.IsZIP(head):
		return "a ZIP file", "unpack it first: unzip FILE"
	case archive.IsTar(head):
		return "a tar archive", "unpack it first: tar -xf FILE"
	case seal != nil:
		return seal.What, seal.WayOut
	default:
		return "", ""
	}
}
