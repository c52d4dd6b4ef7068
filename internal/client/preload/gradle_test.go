package preload

import (
	"path/filepath"
	"testing"

	"repoproxy/internal/maven/gradle"
)

func (s *scene) gradle() *Gradle { return &Gradle{Dir: s.dir, UserHome: filepath.Join(s.dir, "home")} }

func TestANameGoesOnlyToTheRepositoryThatGaveIt(t *testing.T) {
	inScene(t, func(s *scene) {
		s.publish("corp/private-1", depends("secret-1", "public-1"))
		s.publish("corp/secret-1")
		s.publish("central/public-1", depends("more-1"))
		s.write("gradle.lockfile", "g:unasked:1=runtimeClasspath\n")
		s.start(Options{Gradle: s.gradle()})
		s.notice("central/private-1.pom", "corp/private-1.pom")
		s.want("corp/private-1.pom corp/secret-1.pom corp/public-1.pom")
		s.notice("central/public-1.pom")
		s.want("public-1.pom more-1.pom")
	})
}

func TestPublicNamesGoWhereTheToolLooks(t *testing.T) {
	inScene(t, func(s *scene) {
		s.publish("central/a-1", depends("b-1"))
		s.start(Options{Gradle: s.gradle(), Public: func(name string) bool { return name == "central" }})
		s.notice("corp/a-1.pom", "central/a-1.pom")
		s.want("a-1.pom corp/b-1.pom b-1.pom")
	})
}

func TestFollowsModuleFilesLocksAndGradlesCache(t *testing.T) {
	inScene(t, func(s *scene) {
		s.publish("central/a-1", "<!-- "+gradle.Marker+" -->")
		s.files[s.file("central/a-1.module")] = []byte(`{"formatVersion": "1.1", "variants": [{"files": [{"url": "a-1.jar"}], "dependencies": [
			{"group": "g", "module": "locked", "version": {"requires": "1"}}, {"group": "g", "module": "had", "version": {"requires": "1"}}]}]}`)
		s.publish("central/locked-2")
		s.write("gradle.lockfile", "g:locked:2=runtimeClasspath\n")
		s.write("home/caches/modules-2/files-2.1/g/had/1/0abc/had-1.pom", pomOf("had-1"))
		s.start(Options{Gradle: s.gradle()})
		s.notice("central/a-1.pom", "central/a-1.module")
		s.want("a-1.pom a-1.module locked-2.pom")
		s.notice("central/locked-2.pom", "central/a-1.jar")
		s.want("locked-2.jar")
	})
}

func TestBringsTheLastRunUpToDate(t *testing.T) {
	inScene(t, func(s *scene) {
		s.write("gradle/libs.versions.toml", "[libraries]\na = \"g:a:2\"\nb = \"g:b:1\"\nnew = \"g:new:1\"\n")
		s.start(Options{Gradle: s.gradle(), Last: []File{s.file("corp/a-1.pom"), s.file("central/b-1.jar"), s.file("central/removed-1.jar")}})
		s.want("corp/a-2.pom b-1.jar")
	})
}

func TestFollowsAToolOfWhichNothingIsKnown(t *testing.T) {
	inScene(t, func(s *scene) {
		s.publish("central/a-1", depends("b-1"))
		s.start(Options{})
		s.want("")
		s.notice("central/a-1.pom")
		s.want("a-1.pom b-1.pom")
	})
}
