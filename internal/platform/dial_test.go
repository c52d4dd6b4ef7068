package platform

import (
	"context"
	"encoding/binary"
	"io"
	"net"
	"sync"
	"testing"
	"time"

	"golang.org/x/net/dns/dnsmessage"
)

// answerDNS gives every name the addresses, on a stream.
func answerDNS(conn net.Conn, addresses ...[4]byte) {
	defer conn.Close()
	var length uint16
	var message dnsmessage.Message
	if binary.Read(conn, binary.BigEndian, &length) != nil {
		return
	}
	query, _ := io.ReadAll(io.LimitReader(conn, int64(length)))
	if message.Unpack(query) != nil {
		return
	}
	message.Response, message.Authoritative = true, true
	for _, address := range addresses {
		if question := message.Questions[0]; question.Type == dnsmessage.TypeA {
			header := dnsmessage.ResourceHeader{Name: question.Name, Class: dnsmessage.ClassINET}
			message.Answers = append(message.Answers, dnsmessage.Resource{Header: header, Body: &dnsmessage.AResource{A: address}})
		}
	}
	packed, _ := message.Pack()
	_, _ = conn.Write(append(binary.BigEndian.AppendUint16(nil, uint16(len(packed))), packed...))
}

func TestSlowLookupDoesNotCountAgainstTheConnection(t *testing.T) {
	t.Parallel()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	_, port, _ := net.SplitHostPort(listener.Addr().String())
	var servers sync.WaitGroup
	defer servers.Wait()
	answersAt := time.Now().Add(connectLimit + 100*time.Millisecond)
	resolver := &net.Resolver{PreferGo: true, Dial: func(ctx context.Context, _, _ string) (net.Conn, error) {
		select { // as long as a dead first server takes
		case <-time.After(time.Until(answersAt)):
		case <-ctx.Done():
			return nil, ctx.Err()
		}
		ours, theirs := net.Pipe()
		servers.Go(func() { answerDNS(theirs, [4]byte{127, 0, 0, 1}) })
		return ours, nil
	}}
	conn, err := Dialer{resolver}.DialContext(t.Context(), "tcp", "repository.test.:"+port)
	if err != nil {
		t.Fatal(err)
	}
	conn.Close()
}

func TestLaterAddressIsTriedWhenTheFirstFails(t *testing.T) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	const unusable = "127.0.0.1:-1"
	conn, err := connectFirst(t.Context(), "tcp", []string{unusable, listener.Addr().String()})
	if err != nil {
		t.Fatal(err)
	}
	conn.Close()
	if _, err := connectFirst(t.Context(), "tcp", []string{unusable}); err == nil {
		t.Error("no error without a usable address")
	}
}
