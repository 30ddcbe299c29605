package onenote

import (
	"fmt"

	"github.com/specctl/specctl/pkg/formats/wire"
)

// A class is a JCID: what an object is (MS-ONE 2.1.13).
type class uint32

const (
	classSection      class = 0x00060007
	classText         class = 0x0006000e
	classPicture      class = 0x00060011
	classTable        class = 0x00060022
	classFile         class = 0x00060035
	classPageManifest class = 0x00060037
	classConflictData class = 0x00020038
	classVersionList  class = 0x0006003c
	classElement      class = 0x0006000d
	classOutline      class = 0x0006000c
	classOutlineGroup class = 0x00060019
	classInk          class = 0x00060014
	classWebPage      class = 0x00060058 // such as a video
	classWord         class = 0x00020057 // of recognised handwriting
	classLine         class = 0x00020056

	isFileData class = 1 << 19
	isBinary   class = 1 << 16 // its data is no property set (MS-ONESTORE 2.6.14)
)

var classNames = wire.Names{
	0x00020001: "table_of_contents", 0x00120001: "author", 0x00060007: "section", 0x00060008: "page_series",
	0x0006000b: "page", 0x0006000c: "outline", 0x0006000d: "outline_element", 0x0006000e: "rich_text",
	0x00060011: "picture", 0x00060012: "number_list", 0x00060014: "ink", 0x00060019: "outline_group",
	0x00060022: "table", 0x00060023: "table_row", 0x00060024: "table_cell", 0x0006002c: "title",
	0x00020030: "page_metadata", 0x00020031: "section_metadata", 0x00060035: "embedded_file",
	0x00080036: "file_data", 0x00060037: "page_manifest", 0x00020038: "conflict_page_metadata",
	0x00080039: "picture_data", 0x0006003c: "version_history", 0x0006003d: "version_proxy",
	0x0001003f: "encryption_key", 0x00120043: "note_tag_definition", 0x00020044: "revision_metadata",
	0x00020046: "version_history_metadata", 0x0012004d: "paragraph_style",
	// MS-ONE does not describe these.
	0x0002003b: "ink_data", 0x00020047: "ink_stroke", 0x00020054: "handwriting", 0x00020055: "handwriting_block",
	0x00020056: "handwriting_line", 0x00020057: "handwriting_word", 0x00060058: "embedded_web_page",
	0x00080060: "printout_source",
}

// A propertyID is a number and a type, without the bit that holds a Boolean's value (MS-ONESTORE 2.6.6).
type propertyID uint32

const (
	propContent      propertyID = 0x24001c1f
	propElements     propertyID = 0x24001c20
	propStructure    propertyID = 0x24001d5f
	propChildSpaces  propertyID = 0x2c001d63
	propContexts     propertyID = 0x3400347b
	propCachedTitle  propertyID = 0x1c001cf3
	propStandInTitle propertyID = 0x1c001d3c
	propIsTitle      propertyID = 0x08001cb4
	propLevel        propertyID = 0x14001dff
	propDeleted      propertyID = 0x08001de9
	propCreated      propertyID = 0x18001c65
	propModified     propertyID = 0x18001d77
	propCreated32    propertyID = 0x14001d09
	propModified32   propertyID = 0x14001d7a
	propLastAuthor   propertyID = 0x20001d79
	propAuthor       propertyID = 0x1c001d75
	propUnicodeText  propertyID = 0x1c001c22
	propNarrowText   propertyID = 0x1c003498
	propRunEnds      propertyID = 0x1c001e12
	propRunStyles    propertyID = 0x24001e13
	propHidden       propertyID = 0x08001e16
	propIsLink       propertyID = 0x08001e14
	propStyle        propertyID = 0x2000342c
	propStyleName    propertyID = 0x1c00345a
	propLists        propertyID = 0x24001c26
	propListFormat   propertyID = 0x1c001c1a
	propPictureData  propertyID = 0x20001c3f
	propPictureName  propertyID = 0x1c001dd7
	propFileData     propertyID = 0x20001d9b
	propFileName     propertyID = 0x1c001d9c
	propAltText      propertyID = 0x1c001e58
	propPictureLink  propertyID = 0x1c001e20
	propIsDate       propertyID = 0x08001cb5
	propChildLevel   propertyID = 0x0c001c03
	propListRestart  propertyID = 0x14001cb7
	propX            propertyID = 0x14001c14
	propY            propertyID = 0x14001c15
	propFileIdentity propertyID = 0x1c001d94
	propEntries      propertyID = 0x24001cf6
	propEntryName    propertyID = 0x1c001d6b
	propEntryOrder   propertyID = 0x14001cb9

	propBold        propertyID = 0x08001c04
	propItalic      propertyID = 0x08001c05
	propUnderline   propertyID = 0x08001c06
	propStrike      propertyID = 0x08001c07
	propSuperscript propertyID = 0x08001c08
	propSubscript   propertyID = 0x08001c09
	propIsMath      propertyID = 0x08003401
	propRunData     propertyID = 0x40003499
	propRunObjects  propertyID = 0x24003458

	propTags          propertyID = 0x40003489 // MS-ONE misprints it as 0x04003489
	propTagDefinition propertyID = 0x20003488
	propTagStatus     propertyID = 0x10003470
	propTagShape      propertyID = 0x10003464
	propTagLabel      propertyID = 0x1c003468
	propTagSet        propertyID = 0x1400346e
	propTagCompleted  propertyID = 0x1400346f

	// MS-ONE does not describe these.
	propMathOperator  propertyID = 0x1400344f
	propMathColumns   propertyID = 0x0c003451
	propMathCharacter propertyID = 0x10003453
	propMathCloser    propertyID = 0x10003454
	propInkData       propertyID = 0x20003415
	propStrokes       propertyID = 0x24003416
	propHandwriting   propertyID = 0x200035d7
	propRecognised    propertyID = 0x240035d9
	propGuesses       propertyID = 0x1c0035da
)

// propertyNames are those of MS-ONE 2.1.12, and of the file header in MS-ONESTORE 2.7.2.
var propertyNames = wire.Names{
	0x08001c00: "layout_tight_layout", 0x14001c01: "page_width", 0x14001c02: "page_height",
	0x0c001c03: "outline_element_child_level", 0x08001c04: "bold", 0x08001c05: "italic", 0x08001c06: "underline",
	0x08001c07: "strikethrough", 0x08001c08: "superscript", 0x08001c09: "subscript", 0x1c001c0a: "font",
	0x10001c0b: "font_size", 0x14001c0c: "font_color", 0x14001c0d: "highlight",
	0x1c001c12: "outline_indent_distances", 0x0c001c13: "body_text_alignment",
	0x14001c14: "offset_from_parent_horiz", 0x14001c15: "offset_from_parent_vert", 0x1c001c1a: "number_list_format",
	0x14001c1b: "layout_max_width", 0x14001c1c: "layout_max_height", 0x24001c1f: "content_child_nodes",
	0x24001c20: "element_child_nodes", 0x1c001c22: "rich_edit_text_unicode", 0x24001c26: "list_nodes",
	0x1c001c30: "notebook_management_entity_guid", 0x08001c34: "outline_element_rtl", 0x14001c3b: "language_id",
	0x14001c3e: "layout_alignment_in_parent", 0x20001c3f: "picture_container", 0x14001c4c: "page_margin_top",
	0x14001c4d: "page_margin_bottom", 0x14001c4e: "page_margin_left", 0x14001c4f: "page_margin_right",
	0x1c001c52: "list_font", 0x18001c65: "topology_creation_time_stamp", 0x14001c84: "layout_alignment_self",
	0x08001c87: "is_title_time", 0x08001c88: "is_boiler_text", 0x14001c8b: "page_size", 0x08001c8e: "portrait_page",
	0x08001c91: "enforce_outline_structure", 0x08001c92: "edit_root_rtl", 0x08001cb2: "cannot_be_selected",
	0x08001cb4: "is_title_text", 0x08001cb5: "is_title_date", 0x14001cb7: "list_restart",
	0x14001cb9: "notebook_element_ordering_id", 0x08001cbd: "is_layout_size_set_by_user",
	0x14001cbe: "section_color", 0x14001ccb: "list_spacing", 0x14001cdb: "layout_outline_reserved_width",
	0x08001cdc: "layout_resolve_child_collisions", 0x08001cde: "is_read_only",
	0x14001cec: "layout_minimum_outline_width", 0x14001cf1: "layout_collision_priority",
	0x1c001cf3: "cached_title_string", 0x24001cf6: "toc_entries", 0x08001cf9: "descendants_cannot_be_moved",
	0x10001cfe: "rich_edit_text_lang_id", 0x08001cff: "layout_tight_alignment", 0x0c001d01: "charset",
	0x14001d09: "creation_time_stamp", 0x08001d0c: "deletable", 0x10001d0e: "list_msaa_index",
	0x14001d0f: "page_margin_origin_x", 0x14001d10: "page_margin_origin_y", 0x08001d13: "is_background",
	0x14001d24: "record_media", 0x1c001d3c: "cached_title_string_from_page", 0x14001d57: "row_count",
	0x14001d58: "column_count", 0x08001d5e: "table_borders_visible", 0x24001d5f: "structure_element_child_nodes",
	0x2c001d63: "child_graph_space_element_nodes", 0x1c001d66: "table_column_widths",
	0x1c001d6b: "folder_child_filename", 0x1c001d75: "author", 0x18001d77: "last_modified_time_stamp",
	0x20001d78: "author_original", 0x20001d79: "author_most_recent", 0x14001d7a: "last_modified_time",
	0x08001d7c: "is_conflict_page", 0x1c001d7d: "table_columns_locked", 0x14001d82: "schema_revision_in_order_to_read",
	0x14001d8b: "schema_revision_in_order_to_write", 0x14001d93: "file_name_crc", 0x1c001d94: "file_identity_guid",
	0x1c001d95: "file_ancestor_identity_guid", 0x08001d97: "has_conflict_pages",
	0x14001d99: "file_last_code_version", 0x20001d9b: "embedded_file_container", 0x1c001d9c: "embedded_file_name",
	0x1c001d9d: "source_filepath", 0x1c001d9e: "conflicting_user_name", 0x1c001dd7: "image_filename",
	0x08001de9: "is_deleted_graph_space_content", 0x14001dff: "page_level", 0x1c001e12: "text_run_index",
	0x24001e13: "text_run_formatting", 0x08001e14: "hyperlink", 0x08001e16: "hidden",
	0x08001e19: "hyperlink_protected", 0x08001e1e: "enable_history", 0x1c001e20: "hyperlink_url",
	0x08001e22: "text_run_is_embedded_object", 0x14001e26: "cell_shading_color", 0x1c001e58: "image_alt_text",
	0x08003401: "math_formatting", 0x1c003424: "file_extension", 0x2000342c: "paragraph_style",
	0x1400342e: "paragraph_space_before", 0x1400342f: "paragraph_space_after",
	0x14003430: "paragraph_line_spacing_exact", 0x0800343d: "file_data_invalid", 0x1c00343e: "file_data_guid",
	0x24003442: "metadata_objects_above_graph_space", 0x24003458: "text_run_data_object",
	0x1c00345a: "paragraph_style_id", 0x08003462: "has_version_pages", 0x10003463: "action_item_type",
	0x10003464: "note_tag_shape", 0x14003465: "note_tag_highlight_color", 0x14003466: "note_tag_text_color",
	0x14003467: "note_tag_property_status", 0x1c003468: "note_tag_label", 0x1400346e: "note_tag_created",
	0x1400346f: "note_tag_completed", 0x10003470: "action_item_status", 0x0c003473: "action_item_schema_version",
	0x08003476: "reading_order_rtl", 0x0c003477: "paragraph_alignment",
	0x3400347b: "version_history_graph_space_context_nodes", 0x14003480: "displayed_page_number",
	0x20003488: "note_tag_definition", 0x40003489: "note_tag_states", 0x1c003498: "text_extended_ascii",
	0x40003499: "text_run_data", 0x1c00349b: "section_display_name", 0x200034c8: "web_picture_container",
	0x140034cb: "image_upload_state", 0x140034cd: "picture_width", 0x140034ce: "picture_height",
	// MS-ONE does not describe these.
	0x1400344f: "math_operator", 0x14003450: "math_argument_count", 0x0c003451: "math_columns",
	0x10003453: "math_character", 0x10003454: "math_closing_character", 0x20003415: "ink_data", 0x24003416: "ink_strokes",
	0x200035d7: "handwriting", 0x240035d9: "handwriting_children", 0x1c0035da: "handwriting_guesses",
	0x200035c1: "printout_source",
}

// holdsUTF16 reports whether a property's bytes are text.
func (p propertyID) holdsUTF16() bool {
	switch p {
	case propUnicodeText, propCachedTitle, propStandInTitle, propAuthor, propStyleName, propPictureName, propFileName,
		propEntryName, propPictureLink, propAltText, propTagLabel, propGuesses,
		0x1c001c0a, 0x1c001c52, 0x1c001d9d, 0x1c001d9e, 0x1c003424, 0x1c00349b: // only the hexdump shows these
		return true
	default:
		return false
	}
}

func (p propertyID) String() string {
	if name, known := propertyNames[uint64(p)]; known {
		return name
	}
	return fmt.Sprintf("property_%08x", uint32(p))
}

func (c class) String() string {
	if name, known := classNames[uint64(c)]; known {
		return name
	}
	return fmt.Sprintf("class %#08x", uint32(c))
}
