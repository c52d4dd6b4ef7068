package config

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"strings"
	"unicode/utf8"

	"repoproxy/internal/config/plaintext"
)

// maxFileSize leaves room for a full CA bundle, and stops a path that names a
// device or an archive by mistake.
const maxFileSize = 8 << 20

// readText returns a file's text without a byte-order mark and with \n line
// ends. Bytes that are not UTF-8 pass through. Errors leave the path out.
func readText(path string) (string, error) {
	data, err := readBytes(path)
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	if err != nil {
		return "", err
	}
	if len(data) > maxFileSize {
		return "", errors.New("it is larger than 8 MiB")
	}
	return plaintext.Decode(data)
}

func readBytes(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return io.ReadAll(io.LimitReader(file, maxFileSize+1))
}

// firstInvalidLine returns the number of the first line that is not UTF-8, or 0.
func firstInvalidLine(text string) int {
	for i, line := range strings.Split(text, "\n") {
		if !utf8.ValidString(line) {
			return i + 1
		}
	}
	return 0
}
