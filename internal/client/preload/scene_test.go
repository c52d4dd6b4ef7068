package preload

import (
	"archive/zip"
	"bytes"
	"context"
	"errors"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"repoproxy/internal/client/warm/input"
	"repoproxy/internal/maven/layout"
)

// scene has repositories whose projects are all in group g, named as "a-1". A file in one is "central/a-1.pom".
type scene struct {
	*testing.T
	dir    string
	loader *Loader

	mu      sync.Mutex
	files   map[File][]byte
	asked   []string
	failing string
}

// inScene runs a test on a fake clock, so that it can tell when the Loader has nothing left to do.
func inScene(t *testing.T, test func(*scene)) {
	synctest.Test(t, func(t *testing.T) { test(&scene{T: t, dir: t.TempDir(), files: map[File][]byte{}}) })
}

func (s *scene) must(err error) {
	s.Helper()
	if err != nil {
		s.Fatal(err)
	}
}

func (s *scene) file(name string) File {
	repository, name, _ := strings.Cut(name, "/")
	artifact, version, _ := strings.Cut(strings.TrimSuffix(name, path.Ext(name)), "-")
	parsed, err := layout.Parse("g/" + artifact + "/" + version + "/" + name)
	s.must(err)
	return File{repository, parsed}
}

func ids(project string) string {
	name, version, _ := strings.Cut(project, "-")
	return "<groupId>g</groupId><artifactId>" + name + "</artifactId><version>" + version + "</version>"
}

// depends lists dependencies, each a project and then any further XML.
func depends(dependencies ...string) string {
	text := ""
	for _, dependency := range dependencies {
		project, extra, _ := strings.Cut(dependency, " ")
		text += "<dependency>" + ids(project) + extra + "</dependency>"
	}
	return "<dependencies>" + text + "</dependencies>"
}

func pomOf(project string, xml ...string) string {
	return "<project>" + ids(project) + strings.Join(xml, "") + "</project>"
}

func jarOf(entries ...string) []byte {
	var jar bytes.Buffer
	archive := zip.NewWriter(&jar)
	for pair := range slices.Chunk(entries, 2) {
		entry, _ := archive.Create(pair[0])
		_, _ = entry.Write([]byte(pair[1]))
	}
	archive.Close()
	return jar.Bytes()
}

func (s *scene) publish(name string, xml ...string) {
	s.files[s.file(name+".pom")], s.files[s.file(name+".jar")] = []byte(pomOf(path.Base(name), xml...)), jarOf()
}

// publishTool publishes the plugin tool-1, with a goal for each thing that a goal can need.
func (s *scene) publishTool(repository string, xml ...string) {
	s.publish(repository+"/tool-1", append(xml, "<packaging>maven-plugin</packaging>")...)
	s.files[s.file(repository+"/tool-1.jar")] = jarOf("META-INF/maven/plugin.xml", `<plugin><mojos>
		<mojo><goal>resolve</goal><phase>test</phase><parameters><p/></parameters><requiresDependencyResolution>test</requiresDependencyResolution></mojo>
		<mojo><goal>compile</goal><requiresDependencyResolution>compile</requiresDependencyResolution></mojo>
		<mojo><goal>tree</goal><requiresDependencyCollection>test</requiresDependencyCollection></mojo>
		<mojo><goal>help</goal></mojo></mojos></plugin>`)
}

func (s *scene) write(name, text string) {
	name = filepath.Join(s.dir, name)
	s.must(errors.Join(os.MkdirAll(filepath.Dir(name), 0o755), os.WriteFile(name, []byte(text), 0o644)))
}

// install puts published files into Maven's local repository.
func (s *scene) install(names ...string) {
	for _, name := range names {
		s.write("m2/"+s.file(name).Path.String(), string(s.files[s.file(name)]))
	}
}

// maven describes a command in the project app-1, with the repository "central".
func (s *scene) maven(command string, xml ...string) *Maven {
	s.write("pom.xml", pomOf("app-1", xml...))
	contents, err := input.ReadArgument(s.dir)
	s.must(err)
	goals, options, _ := strings.Cut(command, " -")
	central := []Repository{{"central", true, false}}
	return &Maven{
		Build: contents.Build, Goals: strings.Fields(goals), Options: strings.Fields("-" + options),
		LocalRepository: filepath.Join(s.dir, "m2"), Repositories: central, PluginRepositories: central,
	}
}

func (s *scene) start(options Options) {
	if options.Get == nil {
		options.Get = s.get
	}
	s.loader = Start(s.Context(), options)
	s.Cleanup(s.loader.Close)
}

func (s *scene) get(_ context.Context, file File, _ bool) ([]byte, bool, error) {
	time.Sleep(50 * time.Millisecond)
	s.mu.Lock()
	defer s.mu.Unlock()
	s.asked = append(s.asked, file.Repository+"/"+file.Path.Name())
	if file.Repository == s.failing {
		return nil, false, errors.New("502")
	} else if s.files[file] == nil {
		return nil, false, fs.ErrNotExist
	}
	return s.files[file], false, nil
}

// notice reports the tool's requests, with the status that they would have.
func (s *scene) notice(names ...string) {
	for _, name := range names {
		status := 200
		if s.files[s.file(name)] == nil {
			status = 404
		}
		s.loader.Notice(s.file(name), status)
	}
}

// settle returns what has been fetched since the last call.
func (s *scene) settle() []string {
	time.Sleep(time.Minute)
	s.mu.Lock()
	defer s.mu.Unlock()
	asked := s.asked
	s.asked = nil
	return slices.Sorted(slices.Values(asked))
}

// want checks all that has been fetched. A name without a repository is in central, and
// one without an extension is a POM and a jar.
func (s *scene) want(names string) {
	s.Helper()
	var want []string
	for name := range strings.FieldsSeq(names) {
		if !strings.Contains(name, "/") {
			name = "central/" + name
		}
		if path.Ext(name) == "" {
			want = append(want, name+".jar")
			name += ".pom"
		}
		want = append(want, name)
	}
	slices.Sort(want)
	if got := s.settle(); !slices.Equal(got, want) {
		s.Errorf("fetched %v,\nwant    %v", got, want)
	}
}
