package onestore

import (
	"hash/crc32"

	"github.com/specctl/specctl/pkg/formats/wire"
)

const (
	referenceSize = 12
	logEntrySize  = 8
	// endOfTransaction stands in place of a list's ID, and its value is a CRC.
	endOfTransaction = 1
)

// A transactionLog is the state of reading the log, which runs on from fragment to fragment (MS-ONESTORE 2.3.3).
type transactionLog struct {
	kind Kind
	// left is the number of committed transactions that are still to come.
	left uint32
	// crc covers every entry so far, the ends of earlier transactions too.
	crc       uint32
	isDamaged bool
	// totals, if it is set, takes the number of nodes of each list.
	totals map[uint32]uint32
}

func (d *decoder) readLog() {
	log := transactionLog{kind: d.Kind, left: d.Transactions, totals: map[uint32]uint32{}}
	cuts := d.cuts
	for ref := d.log; !ref.isNull(); {
		r, found := d.open(ref, "a fragment of the transaction log", ruleLog)
		if !found {
			break
		}
		before, size := log, ref.length // Describe reads the fragment again from this state
		before.totals = nil
		d.claim(ref, "transaction_log", func(r *wire.Reader) {
			again := before
			again.readFragment(r, size)
		})
		ref = log.readFragment(&r, size)
		if log.left == 0 {
			break
		}
	}
	const transactionsAt = 96
	if log.left > 0 && d.cuts == cuts { // a cut has its own finding
		d.trace.Report(ruleLog, d.Offset+transactionsAt, 4, "the header gives %s, but the log has %d",
			wire.Count(d.Transactions, "transaction"), d.Transactions-log.left)
	}
	if log.left == 0 && !log.isDamaged {
		d.totals = log.totals
	}
}

// readFragment returns where the next fragment is. That reference follows the last whole entry directly, and so
// often ends 4 bytes before the fragment does.
func (l *transactionLog) readFragment(r *wire.Reader, size uint64) reference {
	entries := (max(size, referenceSize) - referenceSize) / logEntrySize
	used := uint64(0)
	for ; used < entries && l.left > 0 && !r.Failed(); used++ {
		l.readEntry(r, int(used))
	}
	r.Payload("unused", (entries-used)*logEntrySize)
	return readReference(r, "next_fragment")
}

func (l *transactionLog) readEntry(r *wire.Reader, index int) {
	defer r.EnterItem("entry", index).Leave()
	entry := r.Peek()[:min(r.Len(), logEntrySize)]
	if list := r.Uint32("list_id"); list == endOfTransaction {
		r.Means("end of transaction")
		l.left--
		// Each CRC covers those before it, so only the first that fails is reported.
		if stored := uint32(r.Hex("crc", 4)); stored != l.crc && !l.isDamaged {
			l.isDamaged = true
			r.Flag(ruleLog, "the CRC of a transaction is %#08x, but the log up to it gives %#08x", stored, l.crc)
		}
	} else if total := r.Uint32("nodes"); l.totals != nil {
		l.totals[list] = total
	}
	if l.kind == TableOfContents {
		l.crc = updateOfficeCRC(l.crc, entry)
	} else {
		l.crc = crc32.Update(l.crc, crc32.IEEETable, entry)
	}
}

// updateOfficeCRC is the MsoCrc32Compute of MS-OSHARED 2.4.3: high bit first, and with no inversion.
func updateOfficeCRC(crc uint32, data []byte) uint32 {
	const polynomial = 0xaf
	for _, b := range data {
		crc ^= uint32(b) << 24
		for range 8 {
			carry := crc >> 31
			crc = crc<<1 ^ carry*polynomial
		}
	}
	return crc
}
