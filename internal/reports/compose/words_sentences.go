package compose

// Findings and explanations. A count follows a colon, so that no sentence needs plural forms.
var (
	wUnfinished = phrase{
		"The period is not over. This report covers it up to %s.",
		"Obdobie sa ešte neskončilo. Správa ho pokrýva do %s.",
		"Der Zeitraum ist noch nicht abgeschlossen. Der Bericht reicht bis %s.",
		"Období ještě neskončilo. Zpráva je pokrývá do %s.",
	}
	wNoSections = phrase{
		"This report has no sections.",
		"Táto správa nemá žiadne časti.",
		"Dieser Bericht hat keine Abschnitte.",
		"Tato zpráva nemá žádné oddíly.",
	}
	wNoPoints = phrase{
		"No point matches this section.",
		"Tejto časti nezodpovedá žiadny dátový bod.",
		"Zu diesem Abschnitt passt kein Datenpunkt.",
		"Tomuto oddílu neodpovídá žádný datový bod.",
	}
	wNoMeasurements = phrase{
		"There are no measurements in this period.",
		"V tomto období nie sú žiadne merania.",
		"In diesem Zeitraum gibt es keine Messwerte.",
		"V tomto období nejsou žádná měření.",
	}
	wGone = phrase{
		"Left out, as they do not exist: %s",
		"Vynechané, pretože neexistujú: %s",
		"Ausgelassen, da nicht vorhanden: %s",
		"Vynecháno, protože neexistují: %s",
	}
	wCutFirst = phrase{
		"The list is cut: it shows the first %s of %s.",
		"Zoznam je skrátený: uvádza prvých %s z %s.",
		"Die Liste ist gekürzt: Sie zeigt die ersten %s von %s.",
		"Seznam je zkrácen: uvádí prvních %s z %s.",
	}
	wCutLongest = phrase{
		"The list is cut: it shows the longest %s of %s.",
		"Zoznam je skrátený: uvádza najdlhších %s z %s.",
		"Die Liste ist gekürzt: Sie zeigt die längsten %s von %s.",
		"Seznam je zkrácen: uvádí nejdelších %s z %s.",
	}
	wCutDetails = phrase{
		"Charts and tables of their own are cut: they are given for %s of %s.",
		"Samostatné grafy a tabuľky sú skrátené: uvedené sú pre %s z %s.",
		"Einzelne Diagramme und Tabellen sind gekürzt: Es gibt sie für %s von %s.",
		"Samostatné grafy a tabulky jsou zkráceny: uvedeny jsou pro %s z %s.",
	}
	wCutMeters = phrase{
		"The list and the totals are cut: they hold the first %s of %s meters.",
		"Zoznam aj súčty sú skrátené: zahŕňajú prvých %s z %s meračov.",
		"Liste und Summen sind gekürzt: Sie umfassen die ersten %s von %s Zählern.",
		"Seznam i součty jsou zkráceny: zahrnují prvních %s z %s měřidel.",
	}

	wFoundInRange = phrase{
		"Every recorded value that has limits was within them.",
		"Všetky zaznamenané hodnoty, ktoré majú limity, boli v rozsahu.",
		"Alle erfassten Werte mit Grenzwerten lagen im Sollbereich.",
		"Všechny zaznamenané hodnoty, které mají limity, byly v rozsahu.",
	}
	wFoundOnlyBrief = phrase{
		"No excursion lasted as long as its alarm delay. Shorter ones: %s.",
		"Žiadna odchýlka nedosiahla oneskorenie alarmu. Kratšie odchýlky: %s.",
		"Keine Abweichung erreichte die Alarmverzögerung. Kürzere Abweichungen: %s.",
		"Žádná odchylka nedosáhla zpoždění alarmu. Kratší odchylky: %s.",
	}
	wFoundExcursions = phrase{
		"Limits were broken. Excursions: %s; not acknowledged: %s; open at the end of the period: %s.",
		"Limity boli prekročené. Odchýlky: %s; nepotvrdené: %s; trvajúce na konci obdobia: %s.",
		"Grenzwerte wurden verletzt. Abweichungen: %s; nicht quittiert: %s; am Ende des Zeitraums offen: %s.",
		"Limity byly překročeny. Odchylky: %s; nepotvrzené: %s; trvající na konci období: %s.",
	}
	wFoundGaps = phrase{
		"The record is not complete. Gaps: %s, together %s. They do not count as time in range.",
		"Záznam nie je úplný. Výpadky: %s, spolu %s. Nezapočítavajú sa do času v rozsahu.",
		"Die Aufzeichnung ist unvollständig. Datenlücken: %s, zusammen %s. Sie zählen nicht als Zeit im Sollbereich.",
		"Záznam není úplný. Výpadky: %s, celkem %s. Nezapočítávají se do času v rozsahu.",
	}
	wFoundUnlimited = phrase{
		"Sensors with no limits set, whose time in range cannot be judged: %s.",
		"Snímače bez nastavených limitov, pri ktorých nemožno posúdiť čas v rozsahu: %s.",
		"Sensoren ohne Grenzwerte, deren Zeit im Sollbereich nicht bewertet werden kann: %s.",
		"Čidla bez nastavených limitů, u nichž nelze posoudit čas v rozsahu: %s.",
	}
	wNeverReported = phrase{
		"Devices that have never sent a reading: %s",
		"Zariadenia, ktoré nikdy neodoslali meranie: %s",
		"Geräte, die noch nie einen Messwert gesendet haben: %s",
		"Zařízení, která nikdy neodeslala měření: %s",
	}
	wNoExcursions = phrase{
		"There is no excursion to list.",
		"Žiadna odchýlka na uvedenie.",
		"Es ist keine Abweichung aufzuführen.",
		"Žádná odchylka k uvedení.",
	}
	wNoAlarms = phrase{
		"No alarm was active in this period.",
		"V tomto období nebol aktívny žiadny alarm.",
		"In diesem Zeitraum war kein Alarm aktiv.",
		"V tomto období nebyl aktivní žádný alarm.",
	}
	wBrief = phrase{
		"Excursions that were over within the alarm delay count as time out of range, but are not listed: %s.",
		"Odchýlky kratšie ako oneskorenie alarmu sa počítajú do času mimo rozsahu, ale nie sú uvedené: %s.",
		"Abweichungen, die vor Ablauf der Alarmverzögerung endeten, zählen als Zeit außerhalb, sind aber nicht aufgeführt: %s.",
		"Odchylky kratší než zpoždění alarmu se počítají do času mimo rozsah, ale nejsou uvedeny: %s.",
	}

	wWindowsMark = phrase{
		"* Other limits apply at set times, such as for defrosting.",
		"* V určených časoch, napríklad pri odmrazovaní, platia iné limity.",
		"* Zu festen Zeiten, etwa beim Abtauen, gelten andere Grenzwerte.",
		"* V určených časech, například při odmrazování, platí jiné limity.",
	}
	wPartial = phrase{
		"Sensors monitored here for only a part of the period, and judged by that part: %s.",
		"Snímače sledované na tomto mieste len časť obdobia a hodnotené za túto časť: %s.",
		"Sensoren, die hier nur für einen Teil des Zeitraums überwacht und bewertet wurden: %s.",
		"Čidla sledovaná na tomto místě jen část období a hodnocená za tuto část: %s.",
	}
	wRulesChanged = phrase{
		"Sensors whose rule was set or changed after the period began, judged by its present limits: %s.",
		"Snímače s pravidlom nastaveným alebo zmeneným po začiatku obdobia, hodnotené podľa súčasných limitov: %s.",
		"Sensoren mit nach Beginn des Zeitraums festgelegter oder geänderter Regel, bewertet nach den heutigen Grenzwerten: %s.",
		"Čidla s pravidlem nastaveným nebo změněným po začátku období, hodnocená podle současných limitů: %s.",
	}
	wHolding = phrase{
		"States that are sent only when they change, and are taken to hold until the next: %s.",
		"Stavy odosielané len pri zmene, ktoré platia až do ďalšej zmeny: %s.",
		"Zustände, die nur bei Änderung gesendet werden und bis zur nächsten gelten: %s.",
		"Stavy odesílané jen při změně, které platí až do další změny: %s.",
	}
	wThinned = phrase{
		"Older readings have been replaced by means, so peaks and short gaps may be missing. Points affected: %s.",
		"Staršie merania boli nahradené priemermi, preto môžu chýbať špičky a krátke výpadky. Dotknuté body: %s.",
		"Ältere Messwerte wurden durch Mittelwerte ersetzt; Spitzen und kurze Lücken können daher fehlen. Betroffene Datenpunkte: %s.",
		"Starší měření byla nahrazena průměry, proto mohou chybět špičky a krátké výpadky. Dotčené body: %s.",
	}
	wMarksExplained = phrase{
		"Red: a limit was broken. Amber: data are missing.",
		"Červená: prekročený limit. Oranžová: chýbajú údaje.",
		"Rot: Grenzwert verletzt. Gelb: Daten fehlen.",
		"Červená: překročen limit. Oranžová: chybí data.",
	}
	wMethodReadings = phrase{
		"Each reading holds until the next, and means are weighted by time. Where the next reading is overdue, all the time between " +
			"the two is a gap. Gaps are never filled. Days are those of the local clock.",
		"Každé meranie platí až do nasledujúceho a priemery sú vážené časom. Ak nasledujúce meranie nepríde včas, celý čas medzi nimi " +
			"je výpadok. Výpadky sa nikdy nedopĺňajú. Dni sa riadia miestnym časom.",
		"Jeder Messwert gilt bis zum nächsten; Mittelwerte sind zeitgewichtet. Bleibt der nächste Messwert zu lange aus, ist die " +
			"ganze Zeit dazwischen eine Datenlücke. Lücken werden nie aufgefüllt. Tage richten sich nach der Ortszeit.",
		"Každé měření platí až do následujícího a průměry jsou vážené časem. Pokud následující měření nepřijde včas, celá doba mezi " +
			"nimi je výpadek. Výpadky se nikdy nedoplňují. Dny se řídí místním časem.",
	}
	wMethodLimits = phrase{
		"Time in range is a share of all the time that should have been recorded. It is judged by the limits that were set when this " +
			"report was made; where a sensor has several, by the strictest. An alarm shows the limits of its own time.",
		"Čas v rozsahu je podiel z celého času, ktorý mal byť zaznamenaný. Hodnotí sa podľa limitov platných pri vytvorení správy; ak " +
			"ich má snímač viac, podľa najprísnejších. Pri alarme sú uvedené limity platné v jeho čase.",
		"Die Zeit im Sollbereich ist ein Anteil der gesamten Zeit, die hätte erfasst werden sollen. Maßgeblich sind die Grenzwerte " +
			"bei Erstellung des Berichts, bei mehreren die strengsten. Ein Alarm nennt die damals gültigen Grenzwerte.",
		"Čas v rozsahu je podíl z celé doby, která měla být zaznamenána. Hodnotí se podle limitů platných při vytvoření zprávy; má-li " +
			"jich čidlo více, podle nejpřísnějších. U alarmu jsou uvedeny limity platné v jeho době.",
	}

	wGrowthExplained = phrase{
		"Legionella multiply in water from about 20 to 45 °C. Common guidance is to keep cold water below 20 °C, to store hot water " +
			"at 60 °C or more, and to distribute it at 50 °C or more. The site's own control scheme decides.",
		"Legionely sa množia vo vode s teplotou približne 20 až 45 °C. Bežne sa odporúča udržiavať studenú vodu pod 20 °C, teplú vodu " +
			"uchovávať aspoň pri 60 °C a rozvádzať aspoň pri 50 °C. Rozhodujúci je prevádzkový poriadok objektu.",
		"Legionellen vermehren sich in Wasser von etwa 20 bis 45 °C. Üblich ist die Empfehlung, Kaltwasser unter 20 °C zu halten und " +
			"Warmwasser bei mindestens 60 °C zu speichern und mit mindestens 50 °C zu verteilen. Maßgeblich ist der Hygieneplan des " +
			"Standorts.",
		"Legionely se množí ve vodě o teplotě přibližně 20 až 45 °C. Běžně se doporučuje udržovat studenou vodu pod 20 °C, teplou " +
			"vodu uchovávat alespoň při 60 °C a rozvádět alespoň při 50 °C. Rozhodující je provozní řád objektu.",
	}
	wClassesExplained = phrase{
		"The share of time in each class, day and night. The classes are for orientation, and are no limits.",
		"Podiel času v jednotlivých pásmach, vo dne aj v noci. Pásma sú orientačné, nejde o limity.",
		"Zeitanteil je Klasse, bei Tag und Nacht. Die Klassen dienen der Orientierung und sind keine Grenzwerte.",
		"Podíl času v jednotlivých pásmech, ve dne i v noci. Pásma jsou orientační, nejde o limity.",
	}
	wUnknownUnit = phrase{
		"Left out here, as their unit is not known: %s",
		"Tu vynechané, pretože ich jednotka nie je známa: %s",
		"Hier ausgelassen, da ihre Einheit nicht bekannt ist: %s",
		"Zde vynecháno, protože jejich jednotka není známa: %s",
	}
	wAvailabilityExplained = phrase{
		"Availability is the share of time in which conditions were both recorded and within limits.",
		"Dostupnosť je podiel času, v ktorom boli podmienky zaznamenané a zároveň v rámci limitov.",
		"Die Verfügbarkeit ist der Anteil der Zeit, in der die Bedingungen erfasst wurden und im Sollbereich lagen.",
		"Dostupnost je podíl času, kdy byly podmínky zaznamenány a zároveň v mezích limitů.",
	}

	wAsOf = phrase{
		"As of %s, whatever the period.",
		"Stav k %s, bez ohľadu na obdobie.",
		"Stand %s, unabhängig vom Zeitraum.",
		"Stav k %s, bez ohledu na období.",
	}
	wRuntimeExplained = phrase{
		"A point is on while it is true, or not zero. The share is of the recorded time; gaps count neither as on nor as off. Amber " +
			"marks figures with gaps.",
		"Bod je v chode, kým je zapnutý alebo nenulový. Podiel sa počíta zo zaznamenaného času; výpadky sa nerátajú ako chod ani ako " +
			"pokoj. Oranžová označuje údaje s výpadkami.",
		"Ein Datenpunkt gilt als ein, solange er wahr oder ungleich null ist. Der Anteil bezieht sich auf die erfasste Zeit; Lücken " +
			"zählen weder als ein noch als aus. Gelb kennzeichnet Werte mit Lücken.",
		"Bod je v chodu, dokud je zapnutý nebo nenulový. Podíl se počítá ze zaznamenaného času; výpadky se nepočítají jako chod ani " +
			"jako klid. Oranžová označuje údaje s výpadky.",
	}
	wHourlyRuntime = phrase{
		"Minutes on in each hour.",
		"Minúty chodu v každej hodine.",
		"Laufzeit je Stunde in Minuten.",
		"Minuty chodu v každé hodině.",
	}

	wLostMeters = phrase{
		"Meters that are left out because their point has been deleted: %s.",
		"Merače vynechané preto, že ich bod bol odstránený: %s.",
		"Zähler, die fehlen, weil ihr Datenpunkt gelöscht wurde: %s.",
		"Měřidla vynechaná proto, že jejich bod byl odstraněn: %s.",
	}
	wNoMeters = phrase{
		"There is no meter here, and no point with a unit of power or energy.",
		"Nie je tu žiadny merač ani bod s jednotkou výkonu alebo energie.",
		"Hier gibt es keinen Zähler und keinen Datenpunkt mit einer Leistungs- oder Energieeinheit.",
		"Není zde žádné měřidlo ani bod s jednotkou výkonu nebo energie.",
	}
	wDemandExplained = phrase{
		"Peak demand is the highest mean over 15 minutes. The load factor is mean demand over peak demand.",
		"Špičkový výkon je najvyšší 15-minútový priemer. Činiteľ zaťaženia je pomer priemerného a špičkového výkonu.",
		"Die Spitzenlast ist das höchste 15-Minuten-Mittel. Der Lastfaktor ist die mittlere Last geteilt durch die Spitzenlast.",
		"Špičkový výkon je nejvyšší 15minutový průměr. Činitel zatížení je poměr průměrného a špičkového výkonu.",
	}
	wDailyCost = phrase{
		"A day's cost is what it added to its month's bill, with any charge for a new peak.",
		"Náklady dňa sú to, čo pridal k mesačnému vyúčtovaniu, vrátane poplatku za novú špičku.",
		"Die Kosten eines Tages sind sein Beitrag zur Monatsrechnung, samt dem Preis einer neuen Spitze.",
		"Náklady dne jsou to, co přidal k měsíčnímu vyúčtování, včetně poplatku za novou špičku.",
	}
	wUncounted = phrase{
		"† Not in the totals, as another meter may count it too.",
		"† Nie je v súčtoch, pretože ho môže zahŕňať iný merač.",
		"† Nicht in den Summen, da ein anderer Zähler dies miterfassen kann.",
		"† Není v součtech, protože je může zahrnovat jiné měřidlo.",
	}
	wBareAdded = phrase{
		"No meters are set up, so the total adds up all these points, even if two measure the same load.",
		"Nie sú nastavené merače, preto súčet zahŕňa všetky tieto body, aj keď dva merajú ten istý odber.",
		"Es sind keine Zähler eingerichtet; die Summe addiert daher alle Datenpunkte, auch wenn zwei dieselbe Last messen.",
		"Nejsou nastavena měřidla, proto součet zahrnuje všechny tyto body, i když dva měří tentýž odběr.",
	}
	wEnergyGaps = phrase{
		"Meters with gaps: %s. Power that was not recorded is not counted, so the true figures may be higher. Amber marks figures " +
			"with gaps.",
		"Merače s výpadkami: %s. Nezaznamenaný výkon sa nezapočítava, skutočné hodnoty preto môžu byť vyššie. Oranžová označuje údaje " +
			"s výpadkami.",
		"Zähler mit Datenlücken: %s. Nicht erfasste Leistung wird nicht gezählt; die wahren Werte können höher sein. Gelb " +
			"kennzeichnet Werte mit Lücken.",
		"Měřidla s výpadky: %s. Nezaznamenaný výkon se nezapočítává, skutečné hodnoty proto mohou být vyšší. Oranžová označuje údaje " +
			"s výpadky.",
	}
	wEstimated = phrase{
		"%s: %s was counted during gaps, and is spread evenly over them.",
		"%s: %s pribudlo počas výpadkov a je na ne rovnomerne rozložené.",
		"%s: %s fielen während Datenlücken an und sind gleichmäßig auf diese verteilt.",
		"%s: %s přibylo během výpadků a je na ně rovnoměrně rozloženo.",
	}
	wExported = phrase{
		"%s: %s flowed back, and is not taken off the consumption.",
		"%s: %s bolo dodaných späť a neodpočítava sa od spotreby.",
		"%s: %s wurden zurückgespeist und sind vom Verbrauch nicht abgezogen.",
		"%s: %s bylo dodáno zpět a neodečítá se od spotřeby.",
	}
)
