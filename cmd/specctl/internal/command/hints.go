package command

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// refuseUnknownCommand answers a word where a command of a group should be, with what was likely meant.
func refuseUnknownCommand(cmd *cobra.Command, args []string) error {
	if len(args) == 0 {
		return nil
	}
	word := args[0]
	if meant := commandsMeant(cmd, word); len(meant) > 0 {
		return Usagef("unknown command %q; did you mean %s?", word, strings.Join(meant, " or "))
	}
	if _, err := os.Stat(fileOf(word)); err == nil || word == "-" {
		return Usagef("%s is an input, and a command must come before it; try '%s %s'", word, readerOf(cmd, word), word)
	}
	if near := cmd.SuggestionsFor(word); len(near) > 0 {
		return Usagef("unknown command %q; did you mean %s?", word, strings.Join(near, " or "))
	}
	return Usagef("unknown command %q", word)
}

// commandsMeant returns the commands elsewhere that have the word for a name.
func commandsMeant(cmd *cobra.Command, word string) (meant []string) {
	switch {
	case word == "version":
		return []string{"'specctl --version'"}
	case !cmd.HasParent() && (word == "decode" || word == "dump"):
		return []string{"'specctl inspect', which decodes every format"}
	}
	for _, child := range cmd.Commands() {
		if child.Name() == word || child.HasAlias(word) {
			meant = append(meant, "'"+child.CommandPath()+"'")
		}
		meant = append(meant, commandsMeant(child, word)...)
	}
	return meant
}

func readerOf(group *cobra.Command, path string) string {
	if decode, _, err := group.Find([]string{"decode"}); err == nil && decode != group {
		return decode.CommandPath()
	}
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		return "specctl scan"
	}
	return "specctl inspect"
}

// explainFlagError puts an error of the flag parser into our words.
func explainFlagError(cmd *cobra.Command, err error) error {
	// A flag of the command that was meant must not hide that its name is mistyped.
	if cmd.HasSubCommands() && cmd.Flags().NArg() > 0 {
		return refuseUnknownCommand(cmd, cmd.Flags().Args())
	}
	if unknown, ok := errors.AsType[*pflag.NotExistError](err); ok {
		if letters := unknown.GetSpecifiedShortnames(); letters != "" {
			return Usagef("there is no flag -%s%s", unknown.GetSpecifiedName(), flagMeant(cmd, letters))
		}
		return Usagef("there is no flag --%s%s", unknown.GetSpecifiedName(), flagMeant(cmd, unknown.GetSpecifiedName()))
	}
	if missing, ok := errors.AsType[*pflag.ValueRequiredError](err); ok {
		return Usagef("--%s needs a value: %s", missing.GetFlag().Name, usageOf(missing.GetFlag()))
	}
	if invalid, ok := errors.AsType[*pflag.InvalidValueError](err); ok {
		reason := invalid.Unwrap().Error()
		if invalid.GetFlag().Value.Type() == "bool" {
			reason = "it takes no value"
		}
		return Usagef("--%s cannot be %q: %s", invalid.GetFlag().Name, invalid.GetValue(), reason)
	}
	return Usagef("a flag is written --name, --name VALUE or -o VALUE (%v)", err)
}

func usageOf(flag *pflag.Flag) string {
	_, usage := pflag.UnquoteUsage(flag)
	return usage
}

// isOutput reports whether any command has an output of that name.
func isOutput(name string) bool {
	return slices.Contains(strings.Fields(ByteOutputs+" markdown dot"), name)
}

func flagMeant(cmd *cobra.Command, name string) string {
	switch {
	case isOutput(name):
		return "; did you mean -o " + name + "?"
	case name == "out":
		return ", as this command writes no file; redirect its output with >"
	case name == "format":
		return "; did you mean -o?"
	}
	var names []string
	cmd.Flags().VisitAll(func(flag *pflag.Flag) {
		if len(name) > 2 && (len(flag.Name) > 2 || strings.HasPrefix(name, flag.Name)) {
			names = append(names, flag.Name)
		}
	})
	if near := nearest(name, names, 2); len(near) > 0 {
		return "; did you mean --" + strings.Join(near, " or --") + "?"
	}
	return ""
}

func unknownOutput(cmd *cobra.Command, asked string, offered []string) error {
	problem := "this command has no choice of output"
	if len(offered) > 0 {
		problem = fmt.Sprintf("this command has no %q output; it has %s", asked, strings.Join(offered, ", "))
	}
	switch {
	case cmd.Flags().Lookup("out") != nil && !isOutput(asked):
		return Usagef("-o chooses how the report is printed (%s); to write %s, use --out %[2]s",
			strings.Join(offered, ", "), asked)
	case strings.ContainsAny(asked, `./\`):
		return Usagef("%s; to keep the output in a file, add > %s", problem, asked)
	default:
		return Usagef("%s", problem)
	}
}

const requiredKey = "required"

// Require makes flags of cmd mandatory.
func Require(cmd *cobra.Command, names ...string) {
	cmd.Annotations[requiredKey] += " " + strings.Join(names, " ")
}

func checkRequired(cmd *cobra.Command) error {
	var missing []string
	for name := range strings.FieldsSeq(cmd.Annotations[requiredKey]) {
		if flag := cmd.Flags().Lookup(name); !flag.Changed {
			missing = append(missing, fmt.Sprintf("--%s (%s)", name, usageOf(flag)))
		}
	}
	if len(missing) > 0 {
		return Usagef("this command needs %s", strings.Join(missing, " and "))
	}
	return nil
}

// checkOffset warns of an offset that looks as if it were copied from a hexdump without its 0x.
func (e *Env) checkOffset(name string) {
	at := strings.LastIndexByte(name, '@')
	digits := name[at+1:]
	if at <= 0 || digits == "" || strings.Trim(digits, "0123456789abcdefABCDEF") != "" {
		return
	}
	if _, err := os.Lstat(name); err == nil { // a file of that very name
		return
	}
	switch significant := strings.TrimLeft(digits, "0"); {
	case strings.ContainsAny(digits, "abcdefABCDEF"):
		e.Say("%s: an offset in hex starts with 0x, as in @0x%s", name, digits)
	case significant != digits && len(significant) > 1:
		e.Say("%s: warning: the offset is ambiguous, and is read as decimal %s; for hex, write @0x%s",
			name, significant, digits)
	}
}
