package onenote

import (
	"cmp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/specctl/specctl/pkg/formats/wire"
)

// The marks that open a structure of an equation, separate its arguments and close it. MS-ONE does not describe them.
const (
	mathOpen      = '\ufdd0'
	mathSeparator = '\ufdee'
	mathClose     = '\ufdef'
)

// The operators of structures. Their numbers are those of the OBJECTTYPE enumeration in Windows' Text Object Model.
const (
	opAccent          = 10
	opBrackets        = 13
	opFraction        = 16
	opFunction        = 17
	opLowerLimit      = 19
	opMatrix          = 20
	opSum             = 21
	opRadical         = 25
	opSlashedFraction = 26
	opSubscript       = 29
	opBothScripts     = 30
	opSuperscript     = 31
	opUpperLimit      = 33
)

// A formula is a part of an equation, in both of the forms that are given.
type formula struct{ linear, latex string }

// A structure is an operator with the arguments that have been read, the last of which is still growing.
type structure struct {
	data          properties
	arguments     []formula
	linear, latex strings.Builder
	// endsInStructure is set while the last thing written is an inner structure.
	endsInStructure bool
}

// write puts a space between an inner structure and a letter or digit: 2 1/3 is not 21/3, nor a^2 b a^(2b).
func (s *structure) write(f formula, isStructure bool) {
	last, _ := utf8.DecodeLastRuneInString(s.linear.String())
	first, _ := utf8.DecodeRuneInString(f.linear)
	if (isStructure || s.endsInStructure) && isWordPart(last) && isWordPart(first) {
		s.linear.WriteByte(' ')
	}
	s.linear.WriteString(f.linear)
	s.latex.WriteString(f.latex)
	s.endsInStructure = isStructure
}

func (s *structure) endArgument() {
	s.arguments = append(s.arguments, formula{linear: s.linear.String(), latex: strings.TrimSpace(s.latex.String())})
	s.linear.Reset()
	s.latex.Reset()
}

// equation rewrites the runs of an equation. A structure that is left open ends with them.
func equation(runs []storedRun) Span {
	open := []*structure{{}}
	closeLast := func() {
		last := open[len(open)-1]
		open = open[:len(open)-1]
		last.endArgument()
		open[len(open)-1].write(last.formula(), true)
	}
	for _, run := range runs {
		for _, r := range run.text() {
			switch last := open[len(open)-1]; {
			case r == mathOpen && len(open) < wire.MaxDepth:
				open = append(open, &structure{data: run.data})
			case r == mathSeparator && len(open) > 1:
				last.endArgument()
			case r == mathClose && len(open) > 1:
				closeLast()
			default:
				last.write(symbol(r), false)
			}
		}
	}
	for len(open) > 1 {
		closeLast()
	}
	open[0].endArgument()
	whole := open[0].arguments[0]
	if stored := joinRuns(runs); !strings.ContainsAny(stored, string([]rune{mathOpen, mathSeparator, mathClose})) {
		whole.linear = stored // it is linear as it is
	}
	return Span{Run: Run{Text: whole.linear}, LaTeX: whole.latex, Style: runs[0].formats() & Strike}
}

func isWordPart(r rune) bool { return unicode.IsLetter(r) || unicode.IsDigit(r) }

// latexSymbols also keeps out of an equation what Markdown would take for a link, a tag or a table's edge.
var latexSymbols = map[rune]string{
	'\\': `\backslash `, '{': `\lbrace `, '}': `\rbrace `, '[': `\lbrack `, ']': `\rbrack `, '<': `\lt `, '>': `\gt `,
	'|': `\vert `, '*': `\ast `, '~': `\sim `, '`': `'`, '^': `\wedge `, '_': `\_`, '$': `\$`, '%': `\%`, '&': `\&`,
	'#': `\#`, '−': "-", '∑': `\sum `, '∏': `\prod `, '∫': `\int `, '∬': `\iint `, '∭': `\iiint `, '∮': `\oint `,
	'∞': `\infty `, '→': `\to `, '∈': `\in `, '≤': `\le `, '≥': `\ge `, '≠': `\ne `, '±': `\pm `, '×': `\times `,
	'⋅': `\cdot `, '∂': `\partial `, '\v': " ", '\t': " ", '\r': " ", '\n': " ",
}

// symbol gives a mathematical italic its plain letter, so that it can be searched for.
func symbol(r rune) formula {
	const functionApplication, invisibleComma = '\u2061', '\u2063'
	text := string(r)
	switch {
	case r >= functionApplication && r <= invisibleComma, r == mathOpen, r == mathSeparator, r == mathClose:
		return formula{}
	case r >= '𝐴' && r <= '𝑧', r >= '𝛢' && r <= '𝜛', r == 'ℎ', r >= 'ⅅ' && r <= 'ⅉ':
		text = norm.NFKC.String(text)
	}
	return formula{linear: text, latex: cmp.Or(latexSymbols[r], text)}
}

// character returns the bracket, accent or sign that a property names, or the usual one. Zero stands for none.
func (s *structure) character(property propertyID, usual rune) formula {
	if p := s.data.get(property); p.id != 0 {
		usual = rune(p.number)
	}
	if usual == 0 {
		return formula{}
	}
	return symbol(usual)
}

// arities holds how many arguments each known operator takes. A matrix takes any number.
var arities = map[uint64]int{
	opAccent: 1, opBrackets: 1, opFraction: 2, opSlashedFraction: 2, opFunction: 2,
	opLowerLimit: 2, opUpperLimit: 2, opRadical: 2, opSubscript: 2, opSuperscript: 2, opSum: 3, opBothScripts: 3,
}

func (s *structure) formula() formula {
	operator := s.data.get(propMathOperator).number
	if operator == opMatrix {
		return s.matrix()
	}
	if len(s.arguments) > max(arities[operator], 1) { // it is not understood, but its arguments are kept
		all := join(s.arguments, ", ", ", ")
		return formula{"(" + all.linear + ")", "(" + all.latex + ")"}
	}
	var arguments [3]formula // those that the structure lacks are empty
	copy(arguments[:], s.arguments)
	a, b, c := arguments[0], arguments[1], arguments[2]
	switch operator {
	case opAccent:
		accent := s.character(propMathCharacter, '\u0302')
		return formula{a.grouped() + accent.linear, "{" + a.latex + accent.latex + "}"}
	case opBrackets:
		opening, closing := s.character(propMathCharacter, '('), s.character(propMathCloser, ')')
		return formula{opening.linear + a.linear + closing.linear,
			`\left` + cmp.Or(opening.latex, ".") + a.latex + `\right` + cmp.Or(closing.latex, ".")}
	case opFraction:
		return formula{a.grouped() + "/" + b.grouped(), `\frac{` + a.latex + "}{" + b.latex + "}"}
	case opSlashedFraction:
		return formula{a.grouped() + "/" + b.grouped(), "{" + a.latex + "}/{" + b.latex + "}"}
	case opFunction:
		return formula{a.linear + b.bracketed(), a.asFunction() + "{" + b.latex + "}"}
	case opLowerLimit:
		return formula{a.linear, a.asFunction()}.scripted(b, formula{})
	case opUpperLimit:
		return formula{a.linear, a.asFunction()}.scripted(formula{}, b)
	case opSum:
		sign := s.character(propMathCharacter, '∫').scripted(a, b)
		return formula{sign.linear + " " + c.linear, sign.latex + "{" + c.latex + "}"}
	case opRadical:
		if a.linear == "" {
			return formula{"√" + b.bracketed(), `\sqrt{` + b.latex + "}"}
		}
		return formula{"root(" + a.linear + ", " + b.linear + ")", `\sqrt[` + a.latex + "]{" + b.latex + "}"}
	case opSubscript:
		return a.asBase().scripted(b, formula{})
	case opSuperscript:
		return a.asBase().scripted(formula{}, b)
	case opBothScripts:
		return a.asBase().scripted(b, c)
	default: // such as a box, which adds nothing to the text
		return a
	}
}

func (s *structure) matrix() formula {
	columns := max(int(s.data.get(propMathColumns).number), 1)
	var rows []formula
	for cells := range slices.Chunk(s.arguments, columns) {
		rows = append(rows, join(cells, ", ", " & "))
	}
	all := join(rows, "; ", ` \\ `)
	return formula{"[" + all.linear + "]", `\begin{matrix}` + all.latex + `\end{matrix}`}
}

func join(all []formula, linearSeparator, latexSeparator string) formula {
	var linear, latex []string
	for _, f := range all {
		linear = append(linear, f.linear)
		latex = append(latex, f.latex)
	}
	return formula{strings.Join(linear, linearSeparator), strings.Join(latex, latexSeparator)}
}

// grouped returns the linear form, in brackets unless it is one number or one character.
func (f formula) grouped() string {
	text := strings.TrimSpace(f.linear)
	if len([]rune(text)) == 1 || text != "" && strings.Trim(text, "0123456789.") == "" {
		return text
	}
	return formula{linear: text}.bracketed()
}

// bracketed returns the linear form in brackets, unless one pair of them already holds it all.
func (f formula) bracketed() string {
	text := strings.TrimSpace(f.linear)
	if strings.LastIndex(text, "(") == 0 && strings.Index(text, ")") == len(text)-1 {
		return text
	}
	return "(" + text + ")"
}

// asBase returns f ready to take a subscript or a superscript.
func (f formula) asBase() formula {
	if strings.TrimFunc(f.linear, isWordPart) == "" { // a name, such as sin
		return formula{f.linear, "{" + f.latex + "}"}
	}
	return formula{f.grouped(), "{" + f.latex + "}"}
}

// asFunction returns the LaTeX of f as the name of a function.
func (f formula) asFunction() string {
	if f.latex != "" && strings.TrimFunc(f.latex, unicode.IsLetter) == "" {
		return `\operatorname{` + f.latex + "}"
	}
	return f.latex
}

func (f formula) scripted(below, above formula) formula {
	f.latex = strings.TrimSpace(f.latex)
	if below.linear != "" {
		f.linear, f.latex = f.linear+"_"+below.grouped(), f.latex+"_{"+below.latex+"}"
	}
	if above.linear != "" {
		f.linear, f.latex = f.linear+"^"+above.grouped(), f.latex+"^{"+above.latex+"}"
	}
	return f
}
