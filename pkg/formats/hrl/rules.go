package hrl

import "github.com/specctl/specctl/pkg/formats/wire"

// The header.
var (
	ruleTruncated = wire.NewRule("hrl.truncated", wire.Error, "MS-HRL 2.1",
		"The file ends inside a structure, or before the end that its header gives.")
	ruleCookie = wire.NewRule("hrl.cookie", wire.Error, "MS-HRL 2.2",
		"The cookie is not `msctlog` followed by a space or NUL.")
	ruleVersion = wire.NewRule("hrl.version", wire.Warning, "MS-HRL 2.2",
		"The version is neither 1.0 nor 2.0. The log is read as version 2.")
	ruleHeaderChecksum = wire.NewRule("hrl.header-checksum", wire.Error, "MS-HRL 2.2",
		"The header's checksum does not match its bytes.")
	ruleMetadataSize = wire.NewRule("hrl.metadata-size", wire.Error, "MS-HRL 2.2",
		"The metadata size is impossible, or is not that of the log's blocks.")
	ruleUnclosed = wire.NewRule("hrl.unclosed", wire.Error, "MS-HRL 2.2",
		"The log was not closed, so its last writes may be missing.")
	ruleEndOfLog = wire.NewRule("hrl.end-of-log", wire.Error, "MS-HRL 2.5",
		"No metadata block ends where the header says that the log does.")
	ruleCurrentSize = wire.NewRule("hrl.current-size", wire.Warning, "MS-HRL 2.2",
		"The recorded size is less than the log's or more than the file's.")
	ruleEntryTotal = wire.NewRule("hrl.entry-total", wire.Error, "MS-HRL 2.2",
		"The header's total of entries is not the number in the blocks.")
	ruleErrorCode = wire.NewRule("hrl.error-code", wire.Warning, "MS-HRL 2.2", "The writer recorded an error code.")
	ruleReserved  = wire.NewRule("hrl.reserved", wire.Warning, "MS-HRL 2.2",
		"A field that must be zero, in the header, a block or an entry, is not.")
	ruleTrailingBytes = wire.NewRule("hrl.trailing-bytes", wire.Note, "MS-HRL 2.2",
		"The file goes on after the end of the log.")
)

// Blocks, entries and data.
var (
	ruleBlockChecksum = wire.NewRule("hrl.block-checksum", wire.Error, "MS-HRL 2.3",
		"A metadata header's checksum does not match. Its entries are found by their own checksums.")
	ruleBlockCount = wire.NewRule("hrl.block-count", wire.Error, "MS-HRL 2.3",
		"A block claims more entries than it has room for.")
	ruleBlockChain = wire.NewRule("hrl.block-chain", wire.Error, "MS-HRL 2.3",
		"A block's distance does not lead to the block before it.")
	ruleUnusedSlot = wire.NewRule("hrl.unused-slot", wire.Note, "MS-HRL 2.3",
		"A block holds something past its valid entries.")
	ruleEntryChecksum = wire.NewRule("hrl.entry-checksum", wire.Error, "MS-HRL 2.4",
		"An entry's checksum does not match its bytes.")
	ruleOperation  = wire.NewRule("hrl.operation", wire.Error, "MS-HRL 2.4", "An entry's operation is not a write.")
	ruleDiskOffset = wire.NewRule("hrl.disk-offset", wire.Error, "MS-HRL 2.4",
		"A write ends past the largest 64-bit offset.")
	ruleTimeOrder = wire.NewRule("hrl.time-order", wire.Note, "MS-HRL 2.4",
		"An entry is dated before the one that it follows.")
	ruleDataLength = wire.NewRule("hrl.data-length", wire.Error, "MS-HRL 2.5",
		"A block's entries do not add up to the data before it.")
	ruleDataChecksum = wire.NewRule("hrl.data-checksum", wire.Error, "MS-HRL 2.4",
		"An entry's data does not match its checksum.")
	ruleUnchecked = wire.NewRule("hrl.data-unchecked", wire.Note, "MS-HRL 2.4",
		"Some data has no recorded checksum, so damage in it cannot be seen.")
	ruleUnowned = wire.NewRule("hrl.unowned-bytes", wire.Error, "MS-HRL 2.5",
		"Bytes of the log belong to no entry.")
	ruleRecovered = wire.NewRule("hrl.recovered", wire.Note, "MS-HRL 2.5",
		"Entries were found by walking forward, not through the block chain.")
	ruleUnlinked = wire.NewRule("hrl.unlinked", wire.Warning, "MS-HRL 2.5",
		"Recovered entries follow a lost block, so nothing proves that they belong to this log.")
)

// Between logs, and against a disk.
var (
	ruleChainGap = wire.NewRule("hrl.chain-gap", wire.Error, "MS-HRL 2.2",
		"A log is missing between two that were given.")
	ruleChainFork      = wire.NewRule("hrl.chain-fork", wire.Error, "MS-HRL 2.2", "Two logs follow the same log.")
	ruleChainDuplicate = wire.NewRule("hrl.chain-duplicate", wire.Error, "MS-HRL 2.2", "Two logs have the same ID.")
	ruleChainCycle     = wire.NewRule("hrl.chain-cycle", wire.Error, "MS-HRL 2.2",
		"Logs follow one another in a circle.")
	ruleDataWriteGUID = wire.NewRule("hrl.data-write-guid", wire.Note, "MS-VHDX 2.2.2",
		"The data-write GUID changed between logs, as it does whenever the disk is opened again and written.")
	rulePastDisk = wire.NewRule("hrl.past-disk-end", wire.Error, "MS-HRL 2.4",
		"A write ends past the end of the disk.")
	ruleOtherChain = wire.NewRule("hrl.other-chain", wire.Error, "MS-HRL 2.2",
		"Neither its previous ID nor its data-write GUID ties a log to the others, so it is likely of another disk.")
	ruleUnknownKind = wire.NewRule("hrl.unknown-kind", wire.Error, "MS-HRL 2.2",
		"A log has an unknown file type or version, such as that of an undo log, so it is not replayed.")
	ruleUntilClock = wire.NewRule("hrl.until-clock", wire.Warning, "specctl",
		"The clock was put back: writes dated before the chosen time were made after one dated later, so a replay leaves them out.")
	ruleBaseIsLater = wire.NewRule("hrl.base-is-later", wire.Warning, "specctl",
		"The disk already holds data of writes past the time chosen for a replay. Logs cannot take a disk back.")
	ruleReplayStopped = wire.NewRule("hrl.replay-stopped", wire.Error, "MS-HRL 2.5",
		"A replay that allows damage stopped here.")
)
