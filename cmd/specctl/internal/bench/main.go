//go:build linux

// Command bench measures specctl against the cost of reading the same bytes with common tools.
// It builds the binary, generates the inputs from a seed, runs each pair in turn, and prints the
// median ratios and the peak memory as a Markdown table. Run it from the root of the repository.
package main

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime/debug"
	"slices"
	"syscall"
	"time"
)

type settings struct {
	scale  float64
	runs   int
	seed   uint64
	only   string
	folder string
}

func main() {
	var s settings
	flag.Float64Var(&s.scale, "scale", 1, "multiply the size of every input by this")
	flag.IntVar(&s.runs, "runs", 7, "timed runs of each pair")
	flag.Uint64Var(&s.seed, "seed", 1, "seed of the inputs")
	flag.StringVar(&s.only, "only", "", "run only the rows whose names match this expression")
	flag.StringVar(&s.folder, "keep", "", "keep the inputs in this folder, and use those that are there")
	flag.Parse()
	if err := run(s); err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func run(s settings) error {
	only, err := regexp.Compile(s.only)
	if err != nil {
		return err
	}
	keep := s.folder != ""
	if !keep {
		if s.folder, err = os.MkdirTemp("", "specctl-bench-"); err != nil {
			return err
		}
		defer os.RemoveAll(s.folder)
	}
	if s.folder, err = filepath.Abs(s.folder); err != nil {
		return err
	}
	build := exec.Command("go", "build", "-o", s.folder+"/", "./cmd/specctl", "./cmd/specctl/internal/bench/baseline",
		"./cmd/specctl/internal/bench/shapes")
	build.Env, build.Stderr = append(os.Environ(), "CGO_ENABLED=0"), os.Stderr
	if err := build.Run(); err != nil {
		return err
	}
	fmt.Println(
		"| Work | Baseline | Ours | Theirs | Ratio | Target | Our peak | Their peak |\n|---|---|---|---|---|---|---|---|")
	for _, r := range slices.Concat(rows(s), toolRows(s), growthRows(s)) {
		if !only.MatchString(r.name) {
			continue
		}
		if err := errors.Join(s.generate(r.inputs), s.measure(r)); err != nil {
			return fmt.Errorf("%s: %w", r.name, err)
		}
		for name := range r.inputs {
			if !keep {
				os.RemoveAll(filepath.Join(s.folder, name))
			}
		}
	}
	return nil
}

// measure runs a pair in turn, so that both meet the same noise. The first run of each only warms the cache.
func (s settings) measure(r row) error {
	// A child's peak memory starts from its parent's, so ours is shrunk and its record reset.
	debug.FreeOSMemory()
	if err := os.WriteFile("/proc/self/clear_refs", []byte("5"), 0); err != nil {
		fmt.Fprintln(os.Stderr, "bench: peaks include this program's own:", err)
	}
	var times [2][]float64
	var peaks [2]int64
	var ratios []float64
	for i := range s.runs*max(r.repeat, 1) + 1 {
		for side, command := range [][]string{r.ours, r.theirs} {
			seconds, peak, err := s.time(command, r.status[side])
			if err != nil {
				return err
			}
			if r.makes != "" {
				os.Remove(filepath.Join(s.folder, r.makes))
			}
			times[side], peaks[side] = append(times[side], seconds), max(peaks[side], peak)
		}
		ratios = append(ratios, times[0][i]/times[1][i])
	}
	target := "none"
	if r.target > 0 {
		target = fmt.Sprintf("%g×", r.target)
	}
	fmt.Printf("| %s | %s | %.1f ms | %.1f ms | **%.2f×** | %s | %d MiB | %d MiB |\n", r.name, r.baseline,
		1000*median(times[0][1:]), 1000*median(times[1][1:]), median(ratios[1:]), target, peaks[0]>>10, peaks[1]>>10)
	return nil
}

// time runs a command with its output thrown away, and returns its time and its peak memory in KiB.
func (s settings) time(command []string, status int) (float64, int64, error) {
	cmd := exec.Command(command[0], command[1:]...)
	cmd.Dir, cmd.Env = s.folder, append(os.Environ(), "LC_ALL=C")
	start := time.Now()
	err := cmd.Run()
	seconds := time.Since(start).Seconds()
	if cmd.ProcessState == nil || cmd.ProcessState.ExitCode() != status {
		return 0, 0, errors.Join(fmt.Errorf("%q did not end with status %d", command, status), err)
	}
	return seconds, cmd.ProcessState.SysUsage().(*syscall.Rusage).Maxrss, nil
}

func median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }
