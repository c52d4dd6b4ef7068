// Package integration tests the built repoproxy binary from outside.
//
// The untagged tests need only Go. Those under the build tag "clients" also run
// Maven, Gradle and Ivy, and those under "s3" the S3 server versitygw;
// scripts/test-clients installs them and runs the tests.
// Those under "tmpfs" fill a small filesystem, and need the right to mount one.
// Those under "release" build the released commits from git's history.
package integration
