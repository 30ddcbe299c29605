package main

import (
	"bytes"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"maps"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

const rulesIntroduction = `# Rules

Every finding names one of these rules. The names are stable. [Input and output](input-output.md#findings)
says what the severities mean.
`

// ruleList returns the page of rules, from the calls of wire.NewRule in the source.
func ruleList(root string) ([]byte, error) {
	rules := map[string][]string{}
	err := filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.IsDir() && path != root && strings.HasPrefix(entry.Name(), ".") {
			return fs.SkipDir
		}
		if err != nil || filepath.Ext(path) != ".go" || strings.HasSuffix(path, "_test.go") {
			return err
		}
		return collectRules(path, rules)
	})
	b, family := bytes.NewBufferString(generatedNotice+rulesIntroduction), ""
	for _, name := range slices.Sorted(maps.Keys(rules)) {
		if prefix, _, _ := strings.Cut(name, "."); prefix != family {
			family = prefix
			fmt.Fprintf(b, "\n## %s\n\n| Rule | Severity | Source | Meaning |\n|---|---|---|---|\n", family)
		}
		fmt.Fprintf(b, "| `%s` | %s |\n", name, strings.Join(rules[name], " | "))
	}
	return b.Bytes(), err
}

func collectRules(path string, rules map[string][]string) error {
	file, err := parser.ParseFile(token.NewFileSet(), path, nil, 0)
	if err != nil {
		return err
	}
	for node := range ast.Preorder(file) {
		call, isCall := node.(*ast.CallExpr)
		if !isCall || wordOf(call.Fun) != "newrule" {
			continue
		}
		var words []string
		for _, argument := range call.Args {
			words = append(words, wordOf(argument))
		}
		if slices.Contains(words, "") || rules[words[0]] != nil {
			return fmt.Errorf("%s: the rule %q must be declared once, with literals", path, words[0])
		}
		rules[words[0]] = words[1:]
	}
	return nil
}

// wordOf returns the text of a string literal, or a qualified name in lower case.
func wordOf(e ast.Expr) string {
	switch e := e.(type) {
	case *ast.BasicLit:
		text, _ := strconv.Unquote(e.Value) // any other literal gives ""
		return text
	case *ast.SelectorExpr:
		return strings.ToLower(e.Sel.Name)
	default:
		return ""
	}
}
