<syncKnowledge xmlns="http://schemas.microsoft.com/2008/03/sync/" xmlns:sync="http://schemas.microsoft.com/2008/03/sync/">
  <idFormatGroup>
    <replicaIdFormat sync:isVariable="false" sync:maxLength="16"></replicaIdFormat>
    <itemIdFormat sync:isVariable="false" sync:maxLength="24"></itemIdFormat>
    <changeUnitIdFormat sync:isVariable="false" sync:maxLength="1"></changeUnitIdFormat>
  </idFormatGroup>
  <replicaKeyMap>
    <replicaKeyMapEntry sync:replicaId="EREREREREUGBEREREREREQ==" sync:replicaKey="0"></replicaKeyMapEntry>
    <replicaKeyMapEntry sync:replicaId="IiIiIiIiIkKCIiIiIiIiIg==" sync:replicaKey="1"></replicaKeyMapEntry>
  </replicaKeyMap>
  <clockVector>
    <clockVectorElement sync:replicaKey="0" sync:tickCount="9"></clockVectorElement>
    <clockVectorElement sync:replicaKey="1" sync:tickCount="7"></clockVectorElement>
  </clockVector>
  <itemOverrides>
    <itemOverride sync:itemId="AAAAAAAAAAAAAAAAAAAAAAAAAAAAAABA">
      <clockVector>
        <clockVectorElement sync:replicaKey="0" sync:tickCount="9"></clockVectorElement>
        <clockVectorElement sync:replicaKey="1" sync:tickCount="8"></clockVectorElement>
      </clockVector>
    </itemOverride>
  </itemOverrides>
  <changeUnitOverrides>
    <changeUnitOverride sync:itemId="AAAAAAAAAAAAAAAAAAAAAAAAAAAAAABA" sync:changeUnitId="Aw==">
      <clockVector>
        <clockVectorElement sync:replicaKey="0" sync:tickCount="10"></clockVectorElement>
        <clockVectorElement sync:replicaKey="1" sync:tickCount="8"></clockVectorElement>
      </clockVector>
    </changeUnitOverride>
  </changeUnitOverrides>
  <rangeOverrides>
    <rangeOverride sync:closedLowerBound="AAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAg" sync:closedUpperBound="AAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAv">
      <clockVector>
        <clockVectorElement sync:replicaKey="0" sync:tickCount="6"></clockVectorElement>
        <clockVectorElement sync:replicaKey="1" sync:tickCount="7"></clockVectorElement>
      </clockVector>
    </rangeOverride>
  </rangeOverrides>
</syncKnowledge>
