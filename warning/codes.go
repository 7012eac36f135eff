package warning

// The codes of TS 24.282 table 4.9.2-2.
const (
	ServiceAuthorisationFailed      Code = 101
	TooManyAffiliations             Code = 102
	IsfocusNotAssigned              Code = 104
	InvitationDeclined              Code = 110
	GroupUnknown                    Code = 113
	GroupUnavailable                Code = 114
	GroupDisabled                   Code = 115
	NotMember                       Code = 116
	NotAffiliated                   Code = 120
	KeyMessageNotAuthentic          Code = 136
	GroupCommunicationUnknown       Code = 137
	ConferenceEventsNotAllowed      Code = 138
	IntegrityCheckFailed            Code = 139
	CannotDecryptXML                Code = 140
	UserUnknown                     Code = 141
	NoControllingFunction           Code = 142
	NoCalledParty                   Code = 145
	GroupRegrouped                  Code = 148
	InfoPending                     Code = 149
	InvalidCombination              Code = 150
	RegroupCreationNotAuthorised    Code = 160
	RegroupRemovalNotAuthorised     Code = 161
	RequiredMembersNotAffiliated    Code = 162
	RegroupUnknown                  Code = 163
	RegroupIDInUse                  Code = 165
	CallOnPreconfiguredGroup        Code = 167
	AlertOnPreconfiguredGroup       Code = 168
	AliasBindingNotAuthorised       Code = 176
	NoAliasBindingTarget            Code = 177
	AliasBindingExists              Code = 178
	NotAuthorisedWithInterconnected Code = 179
	NotAuthorisedByInterconnected   Code = 180
	NoAffiliatedUsers               Code = 198
	BodiesMissing                   Code = 199
	TransmitNotAuthorised           Code = 200
	GroupTransmitNotAuthorised      Code = 201
	OneToOneRequestTooLarge         Code = 202
	TooLargeForSignalling           Code = 203
	NoSDSTarget                     Code = 204
	NoFDTarget                      Code = 205
	SDSNotAllowed                   Code = 206
	SDSNotSupported                 Code = 207
	GroupRequestTooLarge            Code = 208
	NotOneFDMessage                 Code = 209
	NotOneFileURL                   Code = 210
	PayloadNotFileURL               Code = 211
	FileUnknown                     Code = 212
	FDNotAllowed                    Code = 213
	FDNotSupported                  Code = 214
	Queued                          Code = 215
	CannotCorrelate                 Code = 216
	GroupSDSTooLarge                Code = 217
	OneToOneSDSTooLarge             Code = 218
	GroupFileTooLarge               Code = 219
	OneToOneFileTooLarge            Code = 220
	OneToOneSessionNotAuthorised    Code = 221
	GroupSessionNotAuthorised       Code = 222
	IDsMissing                      Code = 223
	NoTransmission                  Code = 224
	PreEstablishedNotAuthorised     Code = 225
	PreEstablishedNotSupported      Code = 226
	NoIPConnectivityTarget          Code = 227
	TooManyAuthorisations           Code = 228
	TargetNotAuthorised             Code = 229
	OriginatorNotAuthorised         Code = 230
	InvitationDeferred              Code = 231
	StoredForLater                  Code = 232
	EmergencyNotAuthorised          Code = 233
	MessageStoreNotAuthorised       Code = 234
	NoMessageStoreTarget            Code = 235
	ImminentPerilNotAuthorised      Code = 236
	AdHocDeniedByPolicy             Code = 237
	AdHocNotAuthorised              Code = 238
	AdHocNotSupported               Code = 239
	NoAdHocParticipants             Code = 240
	AdHocParticipationNotAllowed    Code = 241
	TooManyAdHocParticipants        Code = 242
	AdHocModifyNotAuthorised        Code = 243
	InvalidLocationTargets          Code = 244
	LocationRequestNotAuthorised    Code = 245
	LocationConfigNotAuthorised     Code = 246
	NoAdHocGroup                    Code = 247
	ForwardedByMigration            Code = 248
	OneToOneMessageTooLarge         Code = 249
	NoOneToOneTarget                Code = 250
)

// The codes that MCVideo adds (TS 24.281 clause 4.4.2). The text of
// FunctionNotAllowed ends in a reason; set Warning.Text for another than local policy.
const (
	FunctionNotAllowed                Code = 100
	VideoTooManyCalls                 Code = 103
	VideoAdHocDeniedByPolicy          Code = 184
	VideoAdHocNotAuthorised           Code = 185
	VideoAdHocNotSupported            Code = 186
	VideoNoAdHocParticipants          Code = 187
	VideoAdHocParticipationNotAllowed Code = 188
	VideoTooManyAdHocParticipants     Code = 189
	VideoAdHocModifyNotAuthorised     Code = 190
	VideoInvalidLocationTargets       Code = 191
	VideoLocationRequestNotAuthorised Code = 192
	VideoLocationConfigNotAuthorised  Code = 193
	VideoNoAdHocGroup                 Code = 194
)
