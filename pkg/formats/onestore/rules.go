package onestore

import "github.com/specctl/specctl/pkg/formats/wire"

var (
	ruleTruncated = wire.NewRule("onenote.truncated", wire.Error, "MS-ONESTORE 2.3.1",
		"A desktop file is shorter than its header says. What it still holds is read.")
	ruleTrailing = wire.NewRule("onenote.trailing-bytes", wire.Warning, "MS-ONESTORE 2.3.1",
		"A desktop file is longer than its header says.")
	ruleHeader = wire.NewRule("onenote.header", wire.Error, "MS-ONESTORE 2.3.1",
		"The file type or the format in the header of a desktop file is damaged.")
	ruleVersion = wire.NewRule("onenote.version", wire.Warning, "MS-ONESTORE 2.3.1",
		"The four versions in the header of a desktop file do not agree.")
	ruleLog = wire.NewRule("onenote.transaction-log", wire.Error, "MS-ONESTORE 2.3.3",
		"The transaction log fails a CRC or ends early. Lists are then read to their ends, with any uncommitted changes.")
	ruleReference = wire.NewRule("onenote.reference", wire.Error, "MS-ONESTORE 2.2.4",
		"A reference leads outside the file, or back to a part that has been read.")
	ruleList = wire.NewRule("onenote.list", wire.Error, "MS-ONESTORE 2.4",
		"A file node list is damaged, or has fewer nodes than the transaction log gives it. Those before the damage are used.")
	ruleNode = wire.NewRule("onenote.node", wire.Error, "MS-ONESTORE 2.5",
		"A file node is too short for its type, stands in the wrong place, or names something that is not declared.")
	ruleUnknownNode = wire.NewRule("onenote.unknown-node", wire.Warning, "MS-ONESTORE 2.4.3",
		"A file node has a type that is not specified. It is stepped over, with whatever it declares.")
	ruleStoredFile = wire.NewRule("onenote.stored-file", wire.Error, "MS-ONESTORE 2.6.13",
		"The frame around a picture or an attached file is damaged.")
	ruleHousekeeping = wire.NewRule("onenote.housekeeping", wire.Warning, "MS-ONESTORE 2.3.2",
		"The list of free chunks or of hashed chunks is damaged. No page depends on either.")
	ruleWork = wire.NewRule("onenote.overlap", wire.Error, "specctl",
		"A desktop file refers to the same bytes so often that reading it was stopped.")
)
