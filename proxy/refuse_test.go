package proxy

import (
	"io"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"
)

func TestARefusalOverHTTP2EndsAlthoughGosClientStopsSending(t *testing.T) {
	server := httptest.NewUnstartedServer(newRig(t, 1).proxy)
	server.EnableHTTP2 = true
	server.StartTLS()
	defer server.Close()
	// It is larger than the stream's window, so the client is still sending when the server decides.
	const size = 8 << 20
	request, _ := http.NewRequestWithContext(t.Context(), http.MethodPut, server.URL+"/maven2/a/b/1/b-1.jar", io.LimitReader(zeros{}, size))
	request.ContentLength = size
	client := server.Client()
	client.Timeout = 20 * time.Second
	response, err := client.Do(request)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	if _, err := io.ReadAll(response.Body); err != nil || response.StatusCode != http.StatusMethodNotAllowed {
		t.Errorf("%s: %v", response.Status, err)
	}
}

type zeros struct{}

func (zeros) Read(p []byte) (int, error) { return len(p), nil }
