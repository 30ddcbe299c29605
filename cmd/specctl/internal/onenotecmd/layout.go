package onenotecmd

import (
	"bytes"
	"cmp"
	"path"
	"strings"
	"time"

	"github.com/specctl/specctl/cmd/specctl/internal/output"
	"github.com/specctl/specctl/cmd/specctl/internal/show"
	"github.com/specctl/specctl/pkg/formats/fsshttpd"
	"github.com/specctl/specctl/pkg/formats/onenote"
	"github.com/specctl/specctl/pkg/render"
)

type fileKind string

const (
	kindPage       fileKind = "page"
	kindHistory    fileKind = "history"
	kindPicture    fileKind = "picture"
	kindAttachment fileKind = "attachment"
	kindIndex      fileKind = "index"
)

// An exportFile is a file to be written, by its path with slashes from the top of the export.
type exportFile struct {
	path     string
	kind     fileKind
	data     []byte
	modified time.Time
	page     *onenote.Page
	// title and depth are how the index lists it.
	title string
	depth int
}

// A layout gathers the files of one section.
type layout struct {
	sectionView
	names *output.Names
	files []exportFile
	// folders holds the section's folder for pages, and that for history. Each is claimed when a file first needs it.
	folders map[fileKind]string
}

func layOut(v sectionView, groups []string, names *output.Names) []exportFile {
	v.groups = groups
	l := &layout{sectionView: v, names: names, folders: map[fileKind]string{}}
	for _, page := range v.currentPages() {
		l.addPage(kindPage, page, func(w pageWriter) { w.content(page) })
		if former := v.formerItems(page); len(former) > 0 {
			l.addPage(kindHistory, page, func(w pageWriter) { w.former(former) })
		}
	}
	if !v.history {
		return l.files
	}
	for _, page := range v.formerPages() {
		l.addPage(kindHistory, page, func(w pageWriter) {
			w.content(page)
			w.former(v.formerItems(page))
		})
	}
	if texts := v.recovered(); len(texts) > 0 {
		const title = "Recovered from free space"
		data := markdown(func(p *render.Prose) { writeRecovered(p, 1, texts) })
		name := names.Claim(l.folder(kindHistory), title+".md")
		l.files = append(l.files, exportFile{path: name, kind: kindHistory, data: data, title: title})
	}
	return l.files
}

func (l *layout) folder(kind fileKind) string {
	if l.folders[kind] == "" {
		parent := "."
		if kind == kindHistory {
			parent = historyName
		}
		for _, group := range l.groups {
			parent = l.names.Shared(parent, group)
		}
		l.folders[kind] = l.names.ClaimFolder(parent, l.Name())
	}
	return l.folders[kind]
}

func (l *layout) addPage(kind fileKind, page *onenote.Page, write func(pageWriter)) {
	file := exportFile{kind: kind, modified: page.Modified, page: page, title: headingOf(page)}
	file.path = l.names.Claim(l.folder(kind), file.title+".md")
	if kind == kindPage {
		file.depth = levelOf(page) - 1
	}
	file.data = markdown(func(p *render.Prose) {
		p.Heading(1, plain(file.title))
		p.Remark(plain(timeWords(page)))
		write(pageWriter{Prose: p, level: 1, save: l.saver(file)})
	})
	l.files = append(l.files, file)
}

func timeWords(page *onenote.Page) string {
	words := "Modified " + editWords(page.Edit)
	if !page.Created.IsZero() {
		words = "Created " + show.Time(page.Created) + ". " + words
	}
	if page.Date != "" {
		words = page.Date + ". " + words
	}
	return words
}

// saver returns the function that saves the attachments of a page, each once, in a folder beside it.
func (l *layout) saver(page exportFile) func(onenote.Attachment, bool) string {
	beside, name := path.Split(page.path)
	saved, folder := map[onenote.Attachment]string{}, ""
	return func(a onenote.Attachment, isPicture bool) string {
		if saved[a] == "" {
			file := exportFile{kind: kindAttachment, data: l.Content(a), page: page.page}
			if isPicture {
				file.kind = kindPicture
			}
			if folder == "" {
				folder = l.names.ClaimFolder(path.Clean(beside), strings.TrimSuffix(name, ".md")+" files")
			}
			file.path = l.names.Claim(folder, fileName(a.Name, file))
			l.files, saved[a] = append(l.files, file), strings.TrimPrefix(file.path, beside)
		}
		return saved[a]
	}
}

// fileName gives a picture the extension of its content, without which viewers do not show it. The printout of x.pdf
// is a PNG picture named x.pdf.
func fileName(name string, file exportFile) string {
	name = name[strings.LastIndexAny(name, `/\`)+1:] // some are a whole path
	if name != "" && file.kind != kindPicture {
		return name
	}
	extension := fsshttpd.Extension(file.data)
	own := strings.ToLower(path.Ext(name))
	if own == extension || own != "" && extension == ".bin" || sameExtensions[own] == extension {
		return name
	}
	return cmp.Or(name, string(file.kind)) + extension
}

var sameExtensions = map[string]string{".jpeg": ".jpg", ".tiff": ".tif"}

func markdown(write func(*render.Prose)) []byte {
	var text bytes.Buffer
	_ = render.WriteProse(&text, write) // a buffer takes all
	return text.Bytes()
}
