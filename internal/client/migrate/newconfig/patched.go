package newconfig

import (
	"regexp"
	"slices"
	"strings"

	"repoproxy/internal/maven/pattern"
	"repoproxy/internal/maven/public"
)

// publicGroups are much-used groups of the public repositories, and namespaces that many
// of their publishers share. Each stands for those below it too.
const publicGroups = `androidx android jakarta javax log4j
	ch.qos biz.aQute de.undercouch info.picocli it.unimi.dsi jline junit
	com.amazonaws com.android com.azure com.beust com.fasterxml com.github com.google com.googlecode com.h2database com.hazelcast com.ibm com.intellij com.itextpdf
	com.jayway com.jcraft com.microsoft com.mysql com.netflix com.nimbusds com.opencsv com.oracle com.puppycrawl com.rabbitmq com.squareup com.sun
	com.thoughtworks com.typesafe com.vaadin com.zaxxer
	io.dropwizard io.github io.gitlab io.grpc io.jsonwebtoken io.micrometer io.micronaut io.netty io.opentelemetry io.projectreactor io.prometheus
	io.quarkus io.reactivex io.swagger io.undertow io.vertx net.bytebuddy net.java net.minidev net.sf net.sourceforge
	org.antlr org.apache org.apiguardian org.aspectj org.assertj org.bouncycastle org.checkerframework org.clojure org.codehaus org.dom4j org.eclipse
	org.elasticsearch org.flywaydb org.freemarker org.fusesource org.glassfish org.gradle org.hamcrest org.hibernate org.hsqldb org.jacoco org.javassist
	org.jboss org.jdom org.jenkins-ci org.jetbrains org.jline org.json org.jsoup org.junit org.keycloak org.liquibase org.mariadb org.mockito org.mongodb
	org.mozilla org.mybatis org.objenesis org.openjdk org.opentest4j org.osgi org.ow2 org.postgresql org.projectlombok org.quartz-scheduler
	org.reactivestreams org.scala-lang org.seleniumhq org.slf4j org.sonatype org.springframework org.testcontainers org.testng org.thymeleaf
	org.webjars org.xerial org.yaml redis.clients software.amazon`

const patchWord = "patched"

// Debian files each build under its own version, and under "debian" or the like of 2.x.
var distributionsVersion = regexp.MustCompile(`^debian$|^\d[\d.]*\.x$|[.-]redhat-\d`)

// wordsOf returns the words of a version, with patchWord for each that marks somebody else's rebuild.
func wordsOf(version string) []string {
	words := letters.FindAllString(strings.ToLower(version), -1)
	for i, word := range words {
		if slices.Contains([]string{"patch", "fork", "forked", "custom", "vendor", "backport"}, word) {
			words[i] = patchWord
		}
	}
	return words
}

// whyPublic says why a held group looks like a public library's, and is empty if it does not.
// owners are the names of those whose groups are held, such as acme for com.acme.
func (h *holding) whyPublic(group string, owners map[string]bool) string {
	if isPublicGroup(group) || h.hasProject(group) {
		return "public libraries have these names, or share their namespaces"
	} else if i := slices.IndexFunc(h.cachedBy, (*repository).isPublic); i >= 0 {
		return h.cachedBy[i].name + " has served files of these groups too"
	}
	if h.isRebuilt {
		return "they have versions as Debian or Red Hat name theirs"
	}
	for _, words := range h.projects {
		if slices.ContainsFunc(words, func(word string) bool { return word == patchWord || owners[word] && !strings.Contains(group, word) }) {
			return "every version of one of their projects is named like a patched one"
		}
	}
	if !h.inOwnRepository {
		return "they are only in repositories that are named for others' libraries"
	}
	return ""
}

// hasProject finds the like of commons-io:commons-io, from before groups were named after domains.
func (h *holding) hasProject(group string) bool {
	_, has := h.projects[group]
	return has && !strings.Contains(group, ".")
}

// isPublicGroup is also true of a group above a public one, such as org.
func isPublicGroup(group string) bool {
	// Of the groups without a dot, only the well-known ones are read without a warning.
	if p, err := pattern.Parse(group); err != nil || !strings.Contains(group, ".") && p.Warning() == "" {
		return true
	}
	for known := range strings.FieldsSeq(publicGroups) {
		if isWithin(group, known) || isWithin(known, group) {
			return true
		}
	}
	return false
}

func isWithin(group, above string) bool {
	return strings.HasPrefix(strings.ToLower(group)+".", strings.ToLower(above)+".")
}

// ownerOf returns acme for com.acme.tools, or nothing if the name is too short to tell in a version.
func ownerOf(group string) string {
	if segments := strings.Split(strings.ToLower(group), "."); len(segments) > 1 && len(segments[1]) > 2 {
		return segments[1]
	}
	return ""
}

// isPublic reports whether a proxy seems to lead to a repository in which anybody can publish.
func (r *repository) isPublic() bool {
	_, byURL := public.At(r.url)
	_, byName := r.serviceByName()
	return byURL || byName || r.says("central", "jcenter") || fillerWords.ReplaceAllString(strings.ToLower(r.old.Name), "") == ""
}
