package server

import (
	"bytes"
	"crypto/tls"
	"fmt"
	"io"
	"strings"
	"testing"
	"time"
)

func TestPlainHTTPOnATLSPortIsExplained(t *testing.T) {
	conn := echo(t, true, stallLimit, time.Minute).dialTCP()
	fmt.Fprint(conn, get("/hot"))
	if answer, _ := io.ReadAll(conn); !strings.HasPrefix(string(answer), "HTTP/1.0 400 ") || !strings.Contains(string(answer), "HTTPS server") {
		t.Errorf("got %q", answer)
	}
}

func TestHandshakeUsesTheLatestCertificateAndWaitsForNoOther(t *testing.T) {
	s := echo(t, true, stallLimit, time.Minute)
	s.dialTCP()
	for _, protocol := range []string{"h2", "http/1.1"} {
		s.renewCertificate()
		state := s.dial(protocol).(*tls.Conn).ConnectionState()
		if state.NegotiatedProtocol != protocol || !bytes.Equal(state.PeerCertificates[0].Raw, s.certificate.Load().Certificate[0]) {
			t.Errorf("asked for %s, and got %q or an old certificate", protocol, state.NegotiatedProtocol)
		}
	}
}
