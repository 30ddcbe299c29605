// Package fsshttpb decodes the binary protocol with which Office, SharePoint and OneNote
// synchronise files (MS-FSSHTTPB): requests, responses, bare stream objects, OneNote packages and
// Office Document Cache files. [Decode] returns a [Message]; [Message.DataElements] lists its
// content, and [Message.Validate] what is wrong with it.
//
// The stream object headers are followed first, and fields are read only within the length that
// each object declares. So damage inside one object does not derail the next, and surplus bytes
// and unknown objects are kept.
package fsshttpb
