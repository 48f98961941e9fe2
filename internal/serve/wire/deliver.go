package wire

import (
	"slices"
	"strconv"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgproto3"

	"congressd/internal/query"
)

// announce counts an outcome and gives the client its notices.
func (r *requestRelay) announce(v outcome) error {
	if v.source == "" {
		r.port.metrics.relayed.Inc()
	} else {
		r.port.metrics.queries.WithLabelValues(string(v.source)).Inc()
	}
	if v.source == query.Exact {
		r.port.metrics.fromTable.WithLabelValues(string(v.cause)).Inc()
	}
	for _, notice := range v.notices {
		if err := r.sendToClient(notice); err != nil {
			return err
		}
	}
	return nil
}

// sendFields describes an answer's columns, in text format.
func (r *requestRelay) sendFields(a *answer, c codec) error {
	if a.fields == nil {
		return nil
	}
	fields := slices.Clone(a.fields)
	for i := range fields {
		fields[i].Name = c.show(fields[i].Name)
		fields[i].Format = pgproto3.TextFormat
	}
	return r.sendToClient(rowDescription(fields))
}

func rowDescription(fields []pgconn.FieldDescription) *pgproto3.RowDescription {
	description := &pgproto3.RowDescription{}
	for _, f := range fields {
		description.Fields = append(description.Fields, pgproto3.FieldDescription{
			Name: []byte(f.Name), TableOID: f.TableOID, TableAttributeNumber: f.TableAttributeNumber,
			DataTypeOID: f.DataTypeOID, DataTypeSize: f.DataTypeSize, TypeModifier: f.TypeModifier, Format: f.Format,
		})
	}
	return description
}

// sendRows sends an answer's next rows, up to limit unless that is 0, and ends as Execute does.
func (r *requestRelay) sendRows(a *answer, limit int) error {
	count := len(a.rows)
	var last pgproto3.BackendMessage = &pgproto3.CommandComplete{CommandTag: []byte(a.tag)}
	if 0 < limit && limit <= count {
		count = limit
		last = &pgproto3.PortalSuspended{}
	} else if a.tag == "" {
		last = &pgproto3.CommandComplete{CommandTag: []byte("SELECT " + strconv.Itoa(count))}
	}

	r.out.Lock()
	defer r.out.Unlock()
	var data []byte
	var err error
	for _, row := range a.rows[:count] {
		if data, err = (&pgproto3.DataRow{Values: row}).Encode(data); err != nil {
			return err
		}
		if len(data) >= largeBuffer {
			if _, err := r.client.Write(data); err != nil {
				return err
			}
			data = data[:0]
		}
	}
	if a.rows = a.rows[count:]; len(a.rows) == 0 {
		a.rows = nil
	}
	if data, err = last.Encode(data); err == nil {
		_, err = r.client.Write(data)
	}
	return err
}

// size is about the memory that the rows hold.
func (a *answer) size() (bytes int) {
	for _, row := range a.rows {
		bytes += rowOverhead
		for _, value := range row {
			bytes += rowOverhead + len(value)
		}
	}
	return bytes
}
