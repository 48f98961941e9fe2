package wire

import (
	"bytes"
	"crypto/tls"
	"encoding/binary"
	"slices"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5/pgproto3"
)

const scramWithBinding = "SCRAM-SHA-256-PLUS"

// authenticate relays the login between client and server, up to the first ReadyForQuery.
func (s *session) authenticate() error {
	challenged := false
	for {
		frame, err := readFrame(s.server, maxAuthBytes)
		if err != nil {
			return fatal(pgerrcode.ConnectionFailure, "the database server broke off the login", "The daemon's log has the cause.").because(err)
		}
		body := frame[headerBytes:]
		switch frame[0] {
		case msgAuthentication:
			if err := s.relayChallenge(frame, challenged); err != nil {
				return err
			}
			challenged = true
			continue
		case msgBackendKey:
			s.key = body
		case msgParameterStatus:
			s.pending.noteParameter(body)
		case msgReady:
			if !s.port.sessions.admit(s) {
				return s.port.tooMany()
			}
		}
		if _, err := s.client.Write(frame); err != nil || frame[0] == msgReady {
			return err
		}
		if frame[0] == msgError {
			return errNoSession
		}
	}
}

// relayChallenge passes on one authentication message, and the client's answer if it asks for one.
func (s *session) relayChallenge(frame []byte, challenged bool) error {
	if len(frame) < headerBytes+4 {
		return fatal(pgerrcode.ProtocolViolation, "the database server sent a malformed challenge", "")
	}
	var unbindable bool
	method := binary.BigEndian.Uint32(frame[headerBytes:])
	switch method {
	case pgproto3.AuthTypeOk:
		if !challenged && !s.port.config.AllowTrust && !passesForDaemon(s.client, s.server) {
			return fatal(pgerrcode.InvalidAuthorizationSpecification, "the server asked for no password because it trusts congressd, which says nothing of this client",
				"Have pg_hba.conf ask for a password on connections from congressd, or start congressd with --allow-trust.")
		}
	case pgproto3.AuthTypeSASL:
		var err error
		if frame, unbindable, err = s.offerMechanisms(frame); err != nil {
			return err
		}
	case pgproto3.AuthTypeCleartextPassword, pgproto3.AuthTypeMD5Password, pgproto3.AuthTypeSASLContinue, pgproto3.AuthTypeSASLFinal:
	default:
		return fatal(pgerrcode.FeatureNotSupported, "the port cannot relay GSSAPI or SSPI authentication",
			"Have pg_hba.conf ask for a password on connections from congressd.")
	}
	if _, err := s.client.Write(frame); err != nil || method == pgproto3.AuthTypeOk || method == pgproto3.AuthTypeSASLFinal {
		return err
	}

	answer, err := readFrame(s.client, maxAuthBytes)
	switch {
	case err != nil:
		return err
	case answer[0] != msgPassword:
		return fatal(pgerrcode.ProtocolViolation, "expected a password response", "")
	case unbindable && wantedBinding(answer):
		return fatal(pgerrcode.InvalidAuthorizationSpecification, "SCRAM channel binding cannot span the port, whose certificate is not the server's",
			"Connect with channel_binding=disable, or give congressd the server's own certificate with --tls-cert.")
	}
	_, err = s.server.Write(answer)
	return err
}

// offerMechanisms withdraws the offer of channel binding where it cannot succeed. Binding signs the
// certificate that the client saw, so it holds only if the port and the server show the same one.
func (s *session) offerMechanisms(frame []byte) (offer []byte, withdrawn bool, err error) {
	var sasl pgproto3.AuthenticationSASL
	if err := sasl.Decode(frame[headerBytes:]); err != nil {
		return nil, false, err
	}
	at := slices.Index(sasl.AuthMechanisms, scramWithBinding)
	if at < 0 || s.sharesCertificate() {
		return frame, false, nil
	}
	sasl.AuthMechanisms = slices.Delete(sasl.AuthMechanisms, at, at+1)
	offer, err = sasl.Encode(nil)
	return offer, true, err
}

func (s *session) sharesCertificate() bool {
	_, clientSecure := s.client.(*tls.Conn)
	server, serverSecure := s.server.(*tls.Conn)
	if !clientSecure || !serverSecure {
		return false
	}
	shown := server.ConnectionState().PeerCertificates
	return len(shown) > 0 && bytes.Equal(shown[0].Raw, s.port.tls.Certificates[0].Certificate[0])
}

// wantedBinding reports whether a client says that it would have bound the channel if offered.
// The server takes that for a downgrade, and the flag is signed, so the login is bound to fail.
func wantedBinding(answer []byte) bool {
	_, rest := cutString(answer[headerBytes:])
	return len(rest) > 4 && rest[4] == 'y'
}
